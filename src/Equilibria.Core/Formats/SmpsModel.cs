using Equilibria.Data;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Formats;

/// <summary>Writes the three files of SMPS as a model with two stages.</summary>
internal sealed class SmpsModel(MpsProgram program)
{
    /// <summary>
    /// Files round their probabilities. A sum that misses 1 by more than the first gets a warning, and by more than the
    /// second is a mistake.
    /// </summary>
    private const double Rounded = 1e-3;
    private const double Mistaken = 0.05;

    private readonly ModelBuilder builder = new();
    private readonly Dictionary<MpsTarget, Expr> random = [];
    private long cells;

    public static bool IsCoreFile(string path) => FileSource.ExtensionOf(path) is ".COR" or ".CORE";

    public static ModelBuilder Load(FileSource files, string path)
    {
        var program = MpsReader.Read(MpsReader.ReadText(files, path));
        bool[] isRecourse = SmpsPeriods.Read(Companion(files, path, "tim", "time"), program);
        var model = new SmpsModel(program);
        Array.ForEach(SmpsStochReader.Read(Companion(files, path, "sto", "stoch"), program, isRecourse), model.Add);
        return new MpsModel(program, model.builder) { IsRecourse = isRecourse, Random = model.random }.Build();
    }

    /// <summary>
    /// The file beside the core file with one of some extensions, in either case, and perhaps gzipped.
    /// </summary>
    private static SourceText Companion(FileSource files, string core, params string[] extensions)
    {
        string name = Path.GetFileName(core);
        string stem = Path.GetFileNameWithoutExtension(
            name.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) ? Path.GetFileNameWithoutExtension(name) : name
        );
        string? found = extensions
            .Concat(extensions.Select(extension => extension.ToUpperInvariant()))
            .SelectMany(extension => (string[])[$"{stem}.{extension}", $"{stem}.{extension}.gz"])
            .Select(each => files.Resolve(core, each))
            .FirstOrDefault(files.Exists);
        return found is null
            ? throw new InputException(
                core,
                $"an SMPS core file needs {stem}.{extensions[0]} beside it, and there is no such file"
            )
            : MpsReader.ReadText(files, found);
    }

    private void Add(SmpsBlock block)
    {
        var graph = builder.Graph;
        graph.Origin = graph.Places.Count;
        graph.Places.Add(block.Place);
        MpsTarget[] targets = [.. block.Outcomes.SelectMany(outcome => outcome.Values.Keys).Distinct()];
        if (block.Law is { } law)
        {
            Define(block, targets[0], builder.AddRandom(law));
            return;
        }

        cells += (long)targets.Length * block.Outcomes.Count;
        if (cells > Limits.Terms)
        {
            throw block.Place.Error(Invariant($"the outcomes have more than the limit of {Limits.Terms:N0} numbers"));
        }

        int position = builder.AddRandom(Distribution.Categorical(Probabilities(block))).NodeIn(graph);
        foreach (var target in targets)
        {
            graph.Columns.Add(ValuesOf(block, target));
            Define(block, target, new Expr(graph, graph.Cell(position, graph.Columns.Count - 1)));
        }
    }

    private double[] Probabilities(SmpsBlock block)
    {
        double[] probabilities = [.. block.Outcomes.ConvertAll(outcome => outcome.Probability)];
        double total = Kernels.Sum(probabilities);
        string cause = Invariant($"the probabilities of {block.Name} add up to {total:G6}");
        if (Math.Abs(total - 1) > Mistaken)
        {
            throw block.Place.Error($"{cause}, and not to 1");
        }

        if (Math.Abs(total - 1) > Rounded)
        {
            builder.Warnings.Add($"{block.Place.Where}: {cause}, so they are divided by that");
        }

        return probabilities;
    }

    /// <summary>A parent comes before its children.</summary>
    private double[] ValuesOf(SmpsBlock block, MpsTarget target)
    {
        double unchanged = block.Modification switch
        {
            Modification.Add => 0,
            Modification.Multiply => 1,
            _ => program.ValueOf(target),
        };
        var values = new OrderedDictionary<SmpsOutcome, double>();
        foreach (var outcome in block.Outcomes)
        {
            Cancellation.Poll(values.Count);
            double inherited = outcome.Parent is { } parent ? values[parent] : unchanged;
            values[outcome] = outcome.Values.GetValueOrDefault(target, inherited);
        }

        return Kernels.AllFinite([.. values.Values])
            ? [.. values.Values]
            : throw block.Place.Error($"{program.NameOf(target)} is infinite in some outcomes; give it a value in all");
    }

    private void Define(SmpsBlock block, MpsTarget target, Expr draw)
    {
        builder.NameDraw(program.NameOf(target), draw);
        random[target] = block.Modification switch
        {
            Modification.Add => program.ValueOf(target) + draw,
            Modification.Multiply => program.ValueOf(target) * draw,
            _ => draw,
        };
    }
}
