using System.IO.Compression;
using System.Text.Json;
using Equilibria.Data;

namespace Equilibria.Worker.Kinds;

/// <summary>The stored form of what a job's reports need beyond its result: JSON with a format, gzipped.</summary>
internal static class PackedDetails
{
    private const int Format = 1;

    public static byte[] Pack<T>(T details) =>
        JobOutput.Written(stream =>
        {
            using var packed = new GZipStream(stream, CompressionLevel.Fastest, leaveOpen: true);
            JsonSerializer.Serialize(packed, new Versioned<T>(Format, details), Json.CompactRecords);
        });

    public static T Unpack<T>(byte[] bytes)
    {
        using var unpacked = new GZipStream(new MemoryStream(bytes), CompressionMode.Decompress);
        var stored = JsonSerializer.Deserialize<Versioned<JsonElement>>(unpacked, Json.CompactRecords)!;
        return stored.Format <= Format
            ? stored.Details.Deserialize<T>(Json.CompactRecords)!
            : throw new InputException("this job's details were written by a later version of Equilibria");
    }

    private sealed record Versioned<T>(int Format, T Details);
}
