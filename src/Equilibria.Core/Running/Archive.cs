using System.Buffers;
using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.InteropServices;

namespace Equilibria.Running;

/// <summary>
/// Carries state into or out of a checkpoint. One method lists a run's state for both directions, so the two cannot
/// drift apart. A checkpoint is "EQCP", the format, a fingerprint of the problem and options, the state, and a CRC-32C
/// of all that, little-endian.
/// </summary>
internal sealed class Archive
{
    public const int Format = 1;
    private const int Magic = 0x50435145,
        HeaderBytes = 16;

    private readonly ArrayBufferWriter<byte>? output;
    private ReadOnlyMemory<byte> input;

    private Archive(ArrayBufferWriter<byte>? output, ReadOnlyMemory<byte> input) =>
        (this.output, this.input) = (output, input);

    public bool IsReading => output is null;

    public static byte[] Save(long fingerprint, Action<Archive> state)
    {
        var output = new ArrayBufferWriter<byte>();
        var archive = new Archive(output, default);
        archive.Transfer(new[] { Magic, Format });
        archive.Transfer(ref fingerprint);
        state(archive);
        archive.Transfer(new[] { Checksum(output.WrittenSpan) });
        return output.WrittenSpan.ToArray();
    }

    public static bool IsIntact(ReadOnlySpan<byte> checkpoint) =>
        checkpoint.Length >= HeaderBytes + 4
        && BinaryPrimitives.ReadInt32LittleEndian(checkpoint) == Magic
        && BinaryPrimitives.ReadUInt32LittleEndian(checkpoint[^4..]) == Checksum(checkpoint[..^4]);

    public static void Load(ReadOnlyMemory<byte> checkpoint, long fingerprint, Action<Archive> state)
    {
        if (!IsIntact(checkpoint.Span))
        {
            throw new InputException("the checkpoint is damaged");
        }

        if (BinaryPrimitives.ReadInt32LittleEndian(checkpoint.Span[4..]) > Format)
        {
            throw new InputException("the checkpoint was written by a later version of Equilibria");
        }

        if (BinaryPrimitives.ReadInt64LittleEndian(checkpoint.Span[8..]) != fingerprint)
        {
            throw new InputException("the checkpoint belongs to another problem, or to other options");
        }

        state(new Archive(null, checkpoint[HeaderBytes..^4]));
    }

    public static uint Checksum(ReadOnlySpan<byte> bytes, uint seed = uint.MaxValue)
    {
        foreach (ulong word in MemoryMarshal.Cast<byte, ulong>(bytes))
        {
            seed = BitOperations.Crc32C(seed, word);
        }

        foreach (byte rest in bytes[(bytes.Length & ~7)..])
        {
            seed = BitOperations.Crc32C(seed, rest);
        }

        return seed;
    }

    public void Transfer<T>(T[] values)
        where T : unmanaged => Transfer(values.AsSpan());

    public void Transfer<T>(Span<T> values)
        where T : unmanaged
    {
        var bytes = MemoryMarshal.AsBytes(values);
        if (output is not null)
        {
            output.Write(bytes);
            return;
        }

        if (input.Length < bytes.Length)
        {
            throw new InputException("the checkpoint is shorter than its run's state");
        }

        input.Span[..bytes.Length].CopyTo(bytes);
        input = input[bytes.Length..];
    }

    public void Transfer<T>(List<T> values)
        where T : unmanaged
    {
        int count = values.Count;
        Transfer(ref count);
        CollectionsMarshal.SetCount(values, count);
        Transfer(CollectionsMarshal.AsSpan(values));
    }

    public void Transfer<T>(ref T value)
        where T : unmanaged => Transfer(new Span<T>(ref value));

    public void Transfer<T>(ref T a, ref T b)
        where T : unmanaged
    {
        Transfer(ref a);
        Transfer(ref b);
    }

    public void Transfer<T>(ref T a, ref T b, ref T c, ref T d)
        where T : unmanaged
    {
        Transfer(ref a, ref b);
        Transfer(ref c, ref d);
    }

    public void Transfer<T>(ref T a, ref T b, ref T c, ref T d, ref T e)
        where T : unmanaged
    {
        Transfer(ref a, ref b, ref c, ref d);
        Transfer(ref e);
    }
}

/// <summary>A digest of what a checkpoint belongs to. It guards against mix-ups, not against forgery.</summary>
internal sealed class Fingerprint
{
    private uint checksum = uint.MaxValue,
        length;

    public long Value => (long)length << 32 | checksum;

    public Fingerprint Add<T>(params ReadOnlySpan<T> values)
        where T : unmanaged
    {
        (checksum, length) = (Archive.Checksum(MemoryMarshal.AsBytes(values), checksum), length + (uint)values.Length);
        return this;
    }

    public Fingerprint AddText(string text) => Add(text.AsSpan()).Add('\0');
}
