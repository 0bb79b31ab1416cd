using System.Buffers;
using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.InteropServices;

namespace Equilibria.Runtime;

/// <summary>
/// Carries state into or out of a checkpoint. One method lists a run's state for both directions, so the two cannot
/// drift apart. A checkpoint is "EQCP", the format, a fingerprint of the problem and options, the state, and a CRC-32C
/// of all that, little-endian.
/// </summary>
internal sealed class Archive
{
    public const int Format = 2;
    private const int Magic = 0x50435145;
    private const int FormatAt = 4;
    private const int FingerprintAt = 8;
    private const int StateAt = 16;
    private const int ChecksumBytes = 4;

    private readonly ArrayBufferWriter<byte>? output;
    private ReadOnlyMemory<byte> input;

    private Archive(ArrayBufferWriter<byte> output) => this.output = output;

    private Archive(ReadOnlyMemory<byte> input) => this.input = input;

    /// <summary>The format of the checkpoint that is being read or written.</summary>
    public int Version { get; private init; } = Format;

    public bool IsReading => output is null;

    public static byte[] Save(long fingerprint, Action<Archive> state)
    {
        var output = new ArrayBufferWriter<byte>();
        var archive = new Archive(output);
        archive.Transfer(new[] { Magic, Format });
        archive.Transfer(ref fingerprint);
        state(archive);
        uint checksum = Checksum(output.WrittenSpan);
        archive.Transfer(ref checksum);
        return output.WrittenSpan.ToArray();
    }

    public static bool IsIntact(ReadOnlySpan<byte> checkpoint) =>
        checkpoint.Length >= StateAt + ChecksumBytes
        && BinaryPrimitives.ReadInt32LittleEndian(checkpoint) == Magic
        && BinaryPrimitives.ReadUInt32LittleEndian(checkpoint[^ChecksumBytes..])
            == Checksum(checkpoint[..^ChecksumBytes]);

    public static bool BelongsTo(ReadOnlySpan<byte> checkpoint, long fingerprint) =>
        checkpoint.Length >= StateAt
        && BinaryPrimitives.ReadInt64LittleEndian(checkpoint[FingerprintAt..]) == fingerprint;

    public static void Load(ReadOnlyMemory<byte> checkpoint, long fingerprint, Action<Archive> state)
    {
        var bytes = checkpoint.Span;
        if (!IsIntact(bytes))
        {
            throw new InputException("the checkpoint is damaged");
        }

        int version = BinaryPrimitives.ReadInt32LittleEndian(bytes[FormatAt..]);
        if (version > Format)
        {
            throw new InputException("the checkpoint was written by a later version of Equilibria");
        }

        if (!BelongsTo(bytes, fingerprint))
        {
            throw new InputException("the checkpoint belongs to another problem, or to other options");
        }

        state(new Archive(checkpoint[StateAt..^ChecksumBytes]) { Version = version });
    }

    public static uint Checksum(ReadOnlySpan<byte> bytes, uint seed = uint.MaxValue)
    {
        var words = MemoryMarshal.Cast<byte, ulong>(bytes);
        foreach (ulong word in words)
        {
            seed = BitOperations.Crc32C(seed, word);
        }

        foreach (byte rest in bytes[(words.Length * sizeof(ulong))..])
        {
            seed = BitOperations.Crc32C(seed, rest);
        }

        return seed;
    }

    public void Transfer<T>(ref T value)
        where T : unmanaged => Transfer(new Span<T>(ref value));

    /// <summary>An array whose length both sides know.</summary>
    public void Transfer<T>(T[] values)
        where T : unmanaged => Transfer(values.AsSpan());

    /// <summary>A list, with its length.</summary>
    public void Transfer<T>(List<T> values)
        where T : unmanaged
    {
        int count = values.Count;
        Transfer(ref count);
        CollectionsMarshal.SetCount(values, count);
        Transfer(CollectionsMarshal.AsSpan(values));
    }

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
}
