using System.Runtime.InteropServices;

namespace Equilibria.Runtime;

/// <summary>
/// Asks Linux for huge pages. With small ones, a read in random order nearly always misses the address cache, and the
/// page faults of new arrays take a third of a large solve. This is only advice: where it is not taken, nothing else
/// changes.
/// </summary>
internal static unsafe partial class HugePages
{
    private const int PageBytes = 1 << 21;
    private const int UseHugePages = 14;

    /// <summary>The array must be pinned. </summary>
    public static void Advise(float[] block)
    {
        if (!OperatingSystem.IsLinux() || block.Length < PageBytes)
        {
            return;
        }

        fixed (float* start = block)
        {
            nint first = ((nint)start + PageBytes - 1) & -PageBytes;
            nint last = (nint)(start + block.Length) & -PageBytes;
            _ = Advise(first, last - first, UseHugePages);
        }
    }

    /// <summary>
    /// For the whole managed heap, so only a process of our own may ask. The collector reserves 256 GB of addresses and
    /// fills them from the start. The advice covers the first quarter, from an object that lies in it.
    /// </summary>
    public static void AdviseHeap()
    {
        const long Length = 64L << 30;
        if (!OperatingSystem.IsLinux() || !Environment.Is64BitProcess)
        {
            return;
        }

        fixed (byte* inHeap = new byte[1])
        {
            _ = Advise((nint)inHeap & -PageBytes, unchecked((nint)Length), UseHugePages);
        }
    }

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nint address, nint length, int advice);
}
