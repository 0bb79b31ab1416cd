using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Reformulation;

/// <summary>
/// A model's KKT conditions, as one mixed complementarity problem with no kinks but those that are sampled: F(x, λ) =
/// (G(x) + Σ λₖ∇gₖ(x), −g(x), …), where G stacks the players' own gradients. It is monotone where G is. Its unknowns
/// are, in order: the stated variables, the epigraphs' variables, the stated multipliers, the epigraphs' multipliers,
/// the kink variables and the defined variables.
/// </summary>
internal sealed class KktConditions
{
    private readonly Graph source;

    /// <summary>The rows with their sampled kinks as stated, and with no defined variables.</summary>
    private readonly int[] statedRows;

    private readonly int[][] definitions;
    private readonly MeanProgram?[] defining;

    /// <summary>The model, over the graph of the rows that Newton's method sees.</summary>
    private readonly ModelData compact;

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
        var steps = new KktReformulation(Model, epigraphs);
        int[] unsmoothed = Rows(Smoothing.None);
        int[] smoothed = Kinks.AnyRandom ? Rows(Smoothing.Random) : unsmoothed;
        statedRows = steps.WithKinkRows(unsmoothed);
        int[] expected = Expectation.Of(source, steps.WithKinkRows(smoothed));
        Layout = steps.Finish(source, expected, DefinedVariables.Squared(source, Model.Costs()), savesFill: true);
        KinkVariables = steps.KinkVariables;
        HasOnlyEpigraphs = KinkVariables.Count == 0 && !Kinks.AnyRandom && epigraphs?.HasNorms != true;
        definitions =
        [
            [.. epigraphs?.Values ?? []],
            [.. KinkVariables.ConvertAll(each => each.Value)],
            [.. steps.Definitions],
        ];
        defining = new MeanProgram[definitions.Length];
        compact = Model with { Graph = Layout.Graph };
        Values = new MeanProgram(compact, Layout.Rows);

        int[] Rows(Smoothing smoothing)
        {
            int[] rows = steps.LagrangianRows(Programs, smoothing);
            return Kinks.AnyFixed ? steps.RemoveKinks(source, rows) : rows;
        }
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

    public int FirstDefined => Layout.FirstDefined;

    /// <summary>
    /// Whether every kink became an epigraph, so that each player's problem is the stated one, but smooth.
    /// </summary>
    public bool HasOnlyEpigraphs { get; }

    public List<KinkVariables.KinkVariable> KinkVariables { get; }

    public double[] Lower => Layout.Lower;

    public double[] Upper => Layout.Upper;

    /// <summary>F, with sampled kinks smoothed.</summary>
    public MeanProgram Values { get; }

    public KktLayout Layout { get; }

    /// <summary>Its Jacobian, unless that is dense; then <see cref="Tangents"/> gives products with it.</summary>
    public JacobianStructure? Jacobian => Derivative.Jacobian;

    /// <summary>Computes the Jacobian's varying entries; null if it has none.</summary>
    public MeanProgram? JacobianProgram => Derivative.Program;

    public MeanProgram? Tangents => Derivative.Tangents;

    /// <summary>F with nothing smoothed, without the defined variables.</summary>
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
            if (field is not null)
            {
                return field;
            }

            lock (compact.Graph)
            {
                return field ??= SparseDerivative.Of(compact.Graph, Layout.Rows) is { } sparse
                    ? new(
                        new JacobianStructure(compact.Graph, sparse),
                        sparse.Nodes.Count > 0 ? new MeanProgram(compact, [.. sparse.Nodes]) : null,
                        null
                    )
                    : new(null, null, new MeanProgram(compact, Calculus.Tangents(compact.Graph, Layout.Rows)));
            }
        }
    }

    /// <summary>Whether it has as many unknowns of each kind, and as many kinks.</summary>
    public bool HasLayoutOf(KktConditions other) =>
        FirstMultiplier == other.FirstMultiplier
        && FirstKinkVariable == other.FirstKinkVariable
        && FirstDefined == other.FirstDefined
        && Layout.Size == other.Layout.Size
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

    private sealed record Derivatives(JacobianStructure? Jacobian, MeanProgram? Program, MeanProgram? Tangents);
}
