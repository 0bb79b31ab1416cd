using Equilibria.Data;
using Equilibria.Numerics;

namespace Equilibria.Learning.Files;

/// <summary>A file of examples, with what the user has said of its format and header.</summary>
internal sealed class DataFile(FileSource files, string path, string? format, string? header)
{
    private byte[]? bytes;

    /// <summary>Null if the user has not said.</summary>
    public Header? GivenHeader { get; } =
        header?.ToLowerInvariant() switch
        {
            null => null,
            "yes" => Header.Required,
            "no" => Header.Absent,
            _ => throw new InputException($"--header is yes or no, not '{header}'"),
        };

    /// <summary>The columns that the table's own format declares to be categories.</summary>
    public HashSet<int> Nominal { get; private set; } = [];

    /// <summary>Null if the file is a table.</summary>
    public LibsvmFile? TryLibsvm(Team team, CancellationToken cancellation) =>
        format?.ToLowerInvariant() switch
        {
            null => LibsvmFile.TryRead(files, path, team, cancellation),
            "libsvm" => LibsvmFile.TryRead(files, path, team, cancellation, isDeclared: true)
                ?? throw new InputException(path, "this is a workbook, not LIBSVM text"),
            "table" => null,
            _ => throw new InputException($"--format is table or libsvm, not '{format}'"),
        };

    public Table ReadTable(Header? known = null)
    {
        bytes ??= files.Read(path, Limits.TableBytes);
        if (!ArffFile.IsIn(bytes))
        {
            return Table.Parse(bytes, path, known ?? GivenHeader ?? Header.Inferred);
        }

        var arff = new ArffFile(TextDecoder.Decode(bytes, path), path);
        Nominal = arff.Nominal;
        return arff.Table;
    }
}
