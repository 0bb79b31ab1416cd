using System.Text.Json;
using Equilibria.Data;
using Equilibria.Worker.Kinds;

namespace Equilibria.Worker.Isolation;

/// <summary>
/// What a worker and its child process say to each other. The worker sends the work, and later perhaps a stop. The
/// child sends any number of checkpoints, and then the outcome. Both are one build, so nothing here is a stored format.
/// </summary>
internal sealed class ChildProtocol(Stream input, Stream output) : IDisposable
{
    private const int NoBytes = -1;

    private readonly BinaryReader reader = new(input);
    private readonly BinaryWriter writer = new(output);

    /// <summary>Changes with each build of the worker or the solver.</summary>
    private static string Build =>
        $"{typeof(ChildProtocol).Module.ModuleVersionId} {typeof(Solver).Module.ModuleVersionId}";

    public void WriteWork(Work work)
    {
        writer.Write(Build);
        WriteRecord(work);
        WriteBytes(work.Resume);
        writer.Write(work.PartOutputs.Count);
        work.PartOutputs.ForEach(WriteBytes);
        writer.Write(work.Files.Count);
        foreach (var (name, content) in work.Files)
        {
            writer.Write(name);
            WriteBytes(content);
        }
    }

    /// <summary>Null if it comes from another build.</summary>
    public Work? ReadWork()
    {
        if (reader.ReadString() != Build)
        {
            return null;
        }

        return ReadRecord<Work>() with
        {
            Resume = ReadBytes()!,
            PartOutputs = [.. Indices.Select(reader.ReadInt32(), _ => ReadBytes()!)],
            Files = Indices.Select(reader.ReadInt32(), _ => (reader.ReadString(), ReadBytes()!)).ToDictionary(),
        };
    }

    public void WriteStop() => writer.Write(true);

    /// <summary>Waits for a stop; false once the worker is gone.</summary>
    public bool ReadStop() => input.ReadByte() >= 0;

    public void WriteCheckpoint(byte[] checkpoint, double progress)
    {
        writer.Write(true);
        writer.Write(progress);
        WriteBytes(checkpoint);
    }

    public void WriteOutcome(Outcome outcome)
    {
        writer.Write(false);
        WriteRecord(outcome);
        WriteBytes(outcome.Output?.Json);
        WriteBytes(outcome.Output?.Artifact);
        WriteBytes(outcome.Output?.Details);
    }

    /// <summary>Hands on each checkpoint that comes before it.</summary>
    public Outcome ReadOutcome(Action<byte[], double> save)
    {
        while (reader.ReadBoolean())
        {
            double progress = reader.ReadDouble();
            save(ReadBytes()!, progress);
        }

        var outcome = ReadRecord<Outcome>();
        return ReadBytes() is { } json ? outcome with { Output = new(json, ReadBytes(), ReadBytes()) } : outcome;
    }

    public void Dispose()
    {
        reader.Dispose();
        writer.Dispose();
    }

    private void WriteRecord<T>(T record) => WriteBytes(JsonSerializer.SerializeToUtf8Bytes(record, Json.Records));

    private T ReadRecord<T>() => JsonSerializer.Deserialize<T>(ReadBytes(), Json.Records)!;

    private void WriteBytes(byte[]? bytes)
    {
        writer.Write(bytes?.Length ?? NoBytes);
        writer.Write(bytes ?? []);
    }

    private byte[]? ReadBytes()
    {
        int length = reader.ReadInt32();
        if (length == NoBytes)
        {
            return null;
        }

        var bytes = new byte[length];
        input.ReadExactly(bytes);
        return bytes;
    }
}
