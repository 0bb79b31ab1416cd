using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Reformulation;

/// <summary>
/// A model's equilibrium conditions, as one map H over a box with no kinks but those that are sampled: H = (F(x) + Σ
/// λₖ∇gₖ(x), −g(x), …). It is monotone where F is. Its unknowns are, in order: the stated variables, the epigraphs'
/// variables, the stated multipliers, the epigraphs' multipliers, the switches and the cuts.
/// </summary>
internal sealed class KktConditions
{
    /// <summary>Up to this many unknowns, a Jacobian is factorized as a dense matrix.</summary>
    public const int AlwaysDense = 64;

    private readonly Graph source;

    /// <summary>The rows with their sampled kinks as stated, and with no cuts.</summary>
    private readonly int[] statedRows;

    private readonly int[][] definitions;
    private readonly MeanProgram?[] defining;

    /// <summary>The rows that Newton's method sees, in a graph of their own.</summary>
    private readonly ModelData compact;

    private readonly int[] rows;

    /// <param name="stated">The model. The caller holds its graph's lock.</param>
    /// <param name="programs">Its programs.</param>
    /// <param name="kinks">Its kinks.</param>
    /// <param name="isSampled">Whether its expectations are estimated from samples.</param>
    public KktConditions(ModelData stated, CompiledModel programs, Kinks kinks, bool isSampled)
    {
        source = stated.Graph;
        Variables = stated.Variables.Length;
        Multipliers = stated.Constraints.Length;
        var expanded = kinks.AnyRandom && !isSampled ? ScenarioExpansion.Of(stated) : null;
        var epigraphs = kinks.AnyFixed || expanded is not null ? new Epigraphs(expanded ?? stated) : null;
        Model = epigraphs?.Model ?? stated;
        Kinks = epigraphs is null ? kinks : new Kinks(source, source.Cone(Model.SolvedRoots()));
        Programs = epigraphs is null ? programs : new CompiledModel(Model, Kinks);

        FirstMultiplier = Model.Variables.Length;
        FirstKinkVariable = FirstMultiplier + Model.Constraints.Length;
        var kinkVariables = new KinkVariables(source, FirstKinkVariable);
        statedRows = Rows(Smoothing.None, epigraphs, kinkVariables);
        int[] smoothRows = Kinks.AnyRandom ? Rows(Smoothing.Random, epigraphs, kinkVariables) : statedRows;
        int[] kinkRows = [.. kinkVariables.All.ConvertAll(each => each.Row)];
        statedRows = [.. statedRows, .. kinkRows];
        smoothRows = Expectation.Of(source, [.. smoothRows, .. kinkRows]);
        FirstDefined = smoothRows.Length;
        HasOnlyEpigraphs = kinkRows.Length == 0 && !Kinks.AnyRandom && epigraphs?.HasNorms != true;
        KinkVariables = kinkVariables.All;

        var defined = DefinedVariables.Choose(
            source,
            smoothRows,
            DefinedVariables.Squared(source, Model.Costs()),
            savesFill: FirstDefined > AlwaysDense
        );
        compact = Model with
        {
            Graph = new Graph { Columns = source.Columns, Places = source.Places },
        };
        rows = CopyWithDefinedVariables(smoothRows, defined);
        definitions =
        [
            [.. epigraphs?.Values ?? []],
            [.. kinkVariables.All.ConvertAll(each => each.Value)],
            [.. defined],
        ];
        defining = new MeanProgram[definitions.Length];
        (Lower, Upper) = Bounds();
        Values = new MeanProgram(compact, rows);
    }

    /// <summary>The unknowns that have a value of their own, given those before them.</summary>
    internal enum Auxiliary
    {
        Epigraphs,
        KinkVariables,
        Defined,
    }

    /// <summary>The model with its epigraphs, and the kinks and programs of that.</summary>
    public ModelData Model { get; }

    public Kinks Kinks { get; }

    public CompiledModel Programs { get; }

    /// <summary>How many variables and multipliers the model states.</summary>
    public int Variables { get; }

    public int Multipliers { get; }

    public int FirstMultiplier { get; }

    public int FirstKinkVariable { get; }

    public int FirstDefined { get; }

    /// <summary>
    /// Whether every kink became an epigraph, so that each player's problem is the stated one, but smooth.
    /// </summary>
    public bool HasOnlyEpigraphs { get; }

    public List<KinkVariables.KinkVariable> KinkVariables { get; }

    public double[] Lower { get; }

    public double[] Upper { get; }

    /// <summary>H, with sampled kinks smoothed.</summary>
    public MeanProgram Values { get; }

    public KktLayout Layout =>
        field ??= new(Model, compact.Graph, rows, Lower, Upper, Indices.Select(rows.Length, i => i), Recourse: 0);

    /// <summary>Its Jacobian, unless that is dense; then <see cref="Tangents"/> gives products with it.</summary>
    public JacobianProgram? Jacobian => Derivative.Jacobian;

    public MeanProgram? Tangents => Derivative.Tangents;

    /// <summary>H with nothing smoothed, up to the cuts.</summary>
    public MeanProgram StatedValues
    {
        get
        {
            lock (source)
            {
                return field ??=
                    FirstDefined == Variables ? Programs.Mean(Quantity.Map) : new MeanProgram(Model, statedRows);
            }
        }
    }

    /// <summary>Made when first needed, since a neighbour in a sensitivity is only evaluated.</summary>
    private Derivatives Derivative
    {
        get
        {
            lock (compact.Graph)
            {
                return field ??= SparseDerivative.Of(compact.Graph, rows) is { } sparse
                    ? new(new JacobianProgram(compact, sparse), null)
                    : new(null, new MeanProgram(compact, Calculus.Tangents(compact.Graph, rows)));
            }
        }
    }

    /// <summary>Whether it has as many unknowns of each kind, and as many kinks.</summary>
    public bool HasLayoutOf(KktConditions other) =>
        FirstMultiplier == other.FirstMultiplier
        && FirstKinkVariable == other.FirstKinkVariable
        && FirstDefined == other.FirstDefined
        && rows.Length == other.rows.Length
        && Kinks.IsRandom.AsSpan().SequenceEqual(other.Kinks.IsRandom);

    /// <summary>Null if there are no such unknowns.</summary>
    public MeanProgram? Definitions(Auxiliary kind)
    {
        int[] nodes = definitions[(int)kind];
        if (nodes.Length == 0)
        {
            return null;
        }

        lock (source)
        {
            return defining[(int)kind] ??= new MeanProgram(Model, nodes);
        }
    }

    public bool IsSubgradientWeight(int unknown) =>
        unknown >= FirstKinkVariable
        && unknown < FirstDefined
        && KinkVariables[unknown - FirstKinkVariable].IsSubgradientWeight;

    /// <summary>The stated variables and multipliers, out of a number for each unknown.</summary>
    public double[] Stated(ReadOnlySpan<double> all) =>
        [.. all[..Variables], .. all.Slice(FirstMultiplier, Multipliers)];

    private int[] Rows(Smoothing smoothing, Epigraphs? epigraphs, KinkVariables kinkVariables)
    {
        int[] sums =
            Model.Constraints.Length == 0 ? new int[FirstKinkVariable] : [.. Programs.Roots(Quantity.Constraints)];
        int[] map = Programs.Roots(Quantity.Map, smoothing);
        for (int i = 0; i < map.Length; i++)
        {
            sums[i] = source.Add(map[i], sums[i]);
        }

        epigraphs?.SetSupportRows(sums);
        return Kinks.AnyFixed ? kinkVariables.Reformulate(sums) : sums;
    }

    private int[] CopyWithDefinedVariables(int[] inlined, List<int> defined)
    {
        int[] copied = DefinedVariables.Copy(source, compact.Graph, inlined, defined);

        // A variable that its bounds fix has no condition to meet, and its entry may well be infinite.
        for (int i = 0; i < Model.Variables.Length; i++)
        {
            if (Model.Variables[i].Lower == Model.Variables[i].Upper)
            {
                copied[i] = Graph.Zero;
            }
        }

        return copied;
    }

    private (double[] Lower, double[] Upper) Bounds()
    {
        double[] lower = Kernels.Filled(rows.Length, double.NegativeInfinity);
        double[] upper = Kernels.Filled(rows.Length, double.PositiveInfinity);
        for (int i = 0; i < FirstMultiplier; i++)
        {
            lower[i] = Model.Variables[i].Lower;
            upper[i] = Model.Variables[i].Upper;
        }

        for (int k = 0; k < Model.Constraints.Length; k++)
        {
            lower[FirstMultiplier + k] = Model.Constraints[k].LeastMultiplier;
        }

        for (int k = 0; k < KinkVariables.Count; k++)
        {
            (lower[FirstKinkVariable + k], upper[FirstKinkVariable + k]) = KinkVariables[k].Bounds;
        }

        return (lower, upper);
    }

    private sealed record Derivatives(JacobianProgram? Jacobian, MeanProgram? Tangents);
}
