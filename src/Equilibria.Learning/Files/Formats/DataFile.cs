using Equilibria.Data;
using Equilibria.Runtime;

namespace Equilibria.Learning.Files.Formats;

/// <summary>A file of examples, with what the user has said of its format and header.</summary>
internal sealed class DataFile(FileSource files, string path, string? format, string? header)
{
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

    private byte[] Bytes => field ??= files.Read(path, Limits.TableBytes);

    /// <summary>Null if the file is a table.</summary>
    public LibsvmFile? TryLibsvm(ComputePool pool, CancellationToken cancellation) =>
        format?.ToLowerInvariant() switch
        {
            null => LibsvmFile.TryRead(files, path, pool, cancellation),
            "libsvm" => LibsvmFile.TryRead(files, path, pool, cancellation, isDeclared: true)
                ?? throw new InputException(path, "this is a workbook, not LIBSVM text"),
            "table" => null,
            _ => throw new InputException($"--format is table or libsvm, not '{format}'"),
        };

    /// <summary>
    /// As it was read for models of format 1, with no header from a comment, a numbering or ARFF's attributes.
    /// </summary>
    public Table ReadPlainTable() => Table.Parse(Bytes, path, GivenHeader ?? Header.Optional);

    public Table ReadTable(Header? known = null)
    {
        if (!ArffFile.IsIn(Bytes))
        {
            return Table.Parse(Bytes, path, known ?? GivenHeader ?? Header.Inferred);
        }

        var arff = new ArffFile(TextDecoder.Decode(Bytes, path), path);
        Nominal = arff.Nominal;
        return arff.Table;
    }
}
