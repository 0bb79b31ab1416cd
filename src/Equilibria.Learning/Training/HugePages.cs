using System.Runtime.InteropServices;

namespace Equilibria.Learning.Training;

/// <summary>
/// Asks Linux to back a large block with huge pages. Rows are read in random order, and with small pages nearly every
/// one misses the address cache.
/// </summary>
internal static unsafe partial class HugePages
{
    private const int PageBytes = 1 << 21;
    private const int UseHugePages = 14;

    /// <summary>The array must be pinned. This is only advice: where it is not taken, nothing else changes.</summary>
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

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nint address, nint length, int advice);
}
