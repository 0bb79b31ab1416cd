using System.Runtime.InteropServices;

namespace Equilibria.Runtime;

/// <summary>A digest of what a checkpoint belongs to. It guards against mix-ups, not against forgery.</summary>
internal sealed class Fingerprint
{
    private uint checksum = uint.MaxValue;
    private uint length;

    public long Value => (long)length << 32 | checksum;

    public Fingerprint Add<T>(params ReadOnlySpan<T> values)
        where T : unmanaged
    {
        checksum = Archive.Checksum(MemoryMarshal.AsBytes(values), checksum);
        length += (uint)values.Length;
        return this;
    }

    public Fingerprint AddText(string text) => Add(text.AsSpan()).Add('\0');
}
