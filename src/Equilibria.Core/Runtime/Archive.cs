using System.Buffers;
using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.InteropServices;
using System.Text;

namespace Equilibria.Runtime;

/// <summary>
/// Carries state into or out of a checkpoint. One method lists a run's state for both directions, so the two cannot
/// drift apart. A checkpoint is "EQCP", the format, a fingerprint of the problem and options, the fields, and a CRC-32C
/// of all that, little-endian. A field is a name and a value, each after its length in bytes. A name that repeats is
/// read in order.
/// </summary>
/// <remarks>Formats 1 and 2 have no names. Their values are read in the order in which they are asked for.</remarks>
internal sealed class Archive
{
    public const int Format = 3;

    private const int FirstNamedFormat = 3;
    private const int Magic = 0x50435145;
    private const int FormatAt = 4;
    private const int FingerprintAt = 8;
    private const int StateAt = 16;
    private const int ChecksumBytes = 4;

    private readonly ArrayBufferWriter<byte>? output;
    private readonly Dictionary<string, Queue<ReadOnlyMemory<byte>>> fields = [];
    private ReadOnlyMemory<byte> input;

    /// <summary>The sections that are open, each with a slash after it.</summary>
    private string prefix = "";

    private Archive(ArrayBufferWriter<byte> output) => this.output = output;

    private Archive(ReadOnlyMemory<byte> state, int version)
    {
        input = state;
        Version = version;
        while (HasNames && !input.IsEmpty)
        {
            string name = Encoding.UTF8.GetString(Take(TakeLength()).Span);
            fields.TryAdd(name, []);
            fields[name].Enqueue(Take(TakeLength()));
        }
    }

    /// <summary>The format of the checkpoint that is being read or written.</summary>
    public int Version { get; } = Format;

    public bool IsReading => output is null;

    public bool HasNames => Version >= FirstNamedFormat;

    public static byte[] Save(long fingerprint, Action<Archive> state)
    {
        var output = new ArrayBufferWriter<byte>();
        output.Write(MemoryMarshal.AsBytes<int>([Magic, Format]));
        output.Write(MemoryMarshal.AsBytes<long>([fingerprint]));
        state(new Archive(output));
        output.Write(MemoryMarshal.AsBytes<uint>([Checksum(output.WrittenSpan)]));
        return output.WrittenSpan.ToArray();
    }

    public static bool IsIntact(ReadOnlySpan<byte> checkpoint) =>
        checkpoint.Length >= StateAt + ChecksumBytes
        && BinaryPrimitives.ReadInt32LittleEndian(checkpoint) == Magic
        && BinaryPrimitives.ReadUInt32LittleEndian(checkpoint[^ChecksumBytes..])
            == Checksum(checkpoint[..^ChecksumBytes]);

    /// <summary>Whether it is of format 1 or 2.</summary>
    public static bool IsLegacy(ReadOnlySpan<byte> checkpoint) =>
        checkpoint.Length >= StateAt
        && BinaryPrimitives.ReadInt32LittleEndian(checkpoint[FormatAt..]) < FirstNamedFormat;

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

        state(new Archive(checkpoint[StateAt..^ChecksumBytes], version));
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

    /// <summary>Transfers the state of a part, with this name before those of its fields.</summary>
    public void Section(string name, Action<Archive> state)
    {
        string outer = prefix;
        prefix = $"{outer}{name}/";
        state(this);
        prefix = outer;
    }

    public void Transfer<T>(string name, ref T value)
        where T : unmanaged => Transfer(name, new Span<T>(ref value));

    /// <summary>An array whose length both sides know.</summary>
    public void Transfer<T>(string name, T[] values)
        where T : unmanaged => Transfer(name, values.AsSpan());

    /// <summary>A list, with its length.</summary>
    public void Transfer<T>(string name, List<T> values)
        where T : unmanaged
    {
        int count = values.Count;
        Transfer($"{name} count", ref count);
        CollectionsMarshal.SetCount(values, count);
        Transfer(name, CollectionsMarshal.AsSpan(values));
    }

    public void Transfer<T>(string name, Span<T> values)
        where T : unmanaged
    {
        var bytes = MemoryMarshal.AsBytes(values);
        if (IsReading)
        {
            (HasNames ? Field(prefix + name, bytes.Length) : Take(bytes.Length)).Span.CopyTo(bytes);
            return;
        }

        WriteWithLength(Encoding.UTF8.GetBytes(prefix + name));
        WriteWithLength(bytes);
    }

    /// <summary>What is left of a checkpoint without names.</summary>
    public ReadOnlyMemory<byte> TakeRest() => Take(input.Length);

    private void WriteWithLength(ReadOnlySpan<byte> bytes)
    {
        output!.Write(MemoryMarshal.AsBytes<int>([bytes.Length]));
        output!.Write(bytes);
    }

    private ReadOnlyMemory<byte> Field(string name, int length) =>
        fields.TryGetValue(name, out var values) && values.TryDequeue(out var value) && value.Length == length
            ? value
            : throw new InputException($"the checkpoint's field '{name}' is missing, or does not fit this run");

    private int TakeLength() => BinaryPrimitives.ReadInt32LittleEndian(Take(sizeof(int)).Span);

    private ReadOnlyMemory<byte> Take(int length)
    {
        if (length < 0 || input.Length < length)
        {
            throw new InputException("the checkpoint is shorter than its run's state");
        }

        var taken = input[..length];
        input = input[length..];
        return taken;
    }
}
