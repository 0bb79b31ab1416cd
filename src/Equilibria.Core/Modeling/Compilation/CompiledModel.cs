namespace Equilibria.Modeling.Compilation;

/// <summary>What a program computes.</summary>
internal enum Quantity
{
    /// <summary>F(x): each player's gradient, and the map entries given directly.</summary>
    Map,

    /// <summary>At (x, λ): the constraints' term Σ λₖ∇gₖ on each variable, then −gₖ for each constraint.</summary>
    Constraints,

    /// <summary>gₖ(x) for each constraint.</summary>
    Excesses,

    /// <summary>Each player's cost, then each report.</summary>
    Outcomes,
    Costs,

    /// <summary>
    /// For each kink: its mean distance, its mean squared derivative along the direction, and the fraction of samples
    /// within its width.
    /// </summary>
    KinkScales,
}

/// <summary>A model's programs, each compiled when first asked for. Safe to share between threads.</summary>
internal sealed class CompiledModel(ModelData model, Kinks kinks)
{
    public const int Smoothings = (int)Smoothing.Published + 1;
    private const int Keys = ((int)Quantity.KinkScales + 1) * Smoothings;

    private readonly int[]?[] roots = new int[Keys][];
    private readonly MeanProgram?[] means = new MeanProgram[Keys];

    private readonly SampleProgram?[] singles = new SampleProgram[Keys];

    public MeanProgram Mean(Quantity quantity, Smoothing smoothing = Smoothing.None)
    {
        lock (model.Graph)
        {
            return means[Key(quantity, smoothing)] ??= new MeanProgram(model, Roots(quantity, smoothing));
        }
    }

    public SampleProgram Single(Quantity quantity, Smoothing smoothing = Smoothing.None)
    {
        lock (model.Graph)
        {
            return singles[Key(quantity, smoothing)] ??= new SampleProgram(model, Roots(quantity, smoothing));
        }
    }

    public int[] Roots(Quantity quantity, Smoothing smoothing = Smoothing.None)
    {
        lock (model.Graph)
        {
            return roots[Key(quantity, smoothing)] ??= Build(quantity, kinks.Simplify(smoothing));
        }
    }

    private int Key(Quantity quantity, Smoothing smoothing) =>
        (int)quantity * Smoothings + (int)kinks.Simplify(smoothing);

    private int[] Build(Quantity quantity, Smoothing smoothing) =>
        quantity switch
        {
            Quantity.Map => Map(smoothing),
            Quantity.Constraints => Constraints(),
            Quantity.Excesses => model.Excesses(),
            Quantity.Costs => Array.ConvertAll(model.Costs(), cost => model.Graph.Add(cost, model.Penalty)),
            Quantity.Outcomes => [.. Roots(Quantity.Costs), .. model.ReportValues()],
            _ => KinkScales(),
        };

    private int[] Map(Smoothing smoothing)
    {
        var graph = model.Graph;
        int n = model.Variables.Length;
        int[] smooth = kinks.Smooth([.. model.MapEntries(), model.Penalty, .. model.Costs()], smoothing);
        int[] entries = smooth[..n];
        int[] costs = smooth[(n + 1)..];
        int[] map = GameGradient.Of(graph, costs, model.Owners());
        int[] penalty = GameGradient.Of(graph, smooth[n], n);
        for (int i = 0; i < n; i++)
        {
            map[i] = graph.Add(graph.Add(map[i], entries[i]), penalty[i]);
        }

        return map;
    }

    private int[] Constraints()
    {
        var graph = model.Graph;
        int n = model.Variables.Length;
        int[] excesses = model.Excesses();
        int[] own = new int[model.Players.Length];
        int[] result = new int[n + excesses.Length];
        var shared = new List<int>();
        for (int k = 0; k < excesses.Length; k++)
        {
            graph.Origin = model.Constraints[k].Origin;
            int multiplier = graph.Leaf(Op.Variable, n + k);
            int term = graph.Multiply(multiplier, excesses[k]);
            int owner = model.Constraints[k].Owner;
            if (model.Constraints[k].IsShared)
            {
                shared.Add(term);
            }
            else
            {
                own[owner] = graph.Add(own[owner], term);
            }

            result[n + k] = graph.Scale(-1, excesses[k]);
        }

        int[] onAll = GameGradient.Of(graph, graph.Sum([.. shared]), n);
        int[] onOwners = GameGradient.Of(graph, own, model.Owners());
        for (int i = 0; i < n; i++)
        {
            result[i] = graph.Add(onAll[i], onOwners[i]);
        }

        return result;
    }

    private int[] KinkScales()
    {
        var graph = model.Graph;
        int[] gaps = kinks.Gaps();
        int[] derivatives = Calculus.Tangents(graph, gaps);
        int[] result = new int[3 * gaps.Length];
        for (int k = 0; k < gaps.Length; k++)
        {
            int step = graph.Apply(Op.SoftStep, gaps[k], graph.Leaf(Op.Width, k));
            result[3 * k] = graph.Apply(Op.Abs, gaps[k]);
            result[3 * k + 1] = graph.Multiply(derivatives[k], derivatives[k]);
            result[3 * k + 2] = graph.Scale(4, graph.Multiply(step, graph.Subtract(Graph.One, step)));
        }

        return result;
    }
}
