using System.Runtime.CompilerServices;
using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Problems;
using Equilibria.Reformulation;
using Equilibria.Runtime;

namespace Equilibria.Verification;

/// <summary>
/// A value for every unknown of a model's KKT conditions: the variables, their multipliers, and the auxiliary unknowns
/// that say which subgradient each kink takes. Its entries are each scenario's recourse in turn, and then the first
/// stage. It evaluates the conditions itself, and knows nothing of the solver that found it.
/// </summary>
internal abstract class KktPoint
{
    /// <summary>
    /// A row whose terms all vanish at the solution has no componentwise backward error, so a part of the normwise one
    /// is allowed (Arioli, Demmel and Duff 1989). At a tolerance of 1e-8 this part is 45 roundings of the largest
    /// entry.
    /// </summary>
    private const double NormwisePart = 1e-6;

    /// <summary>Far above rounding, and small enough for the rows to change in proportion.</summary>
    public const double SmallProbe = 1e-5;

    /// <summary>
    /// A variable cannot be put on a bound where its row is infinite, as that of x·log(x) is at 0. Within this
    /// distance, a variable with a nonlinear row counts as being there.
    /// </summary>
    private const double BesidePole = 1e-23;

    private readonly double largestPrimal;
    private readonly double largestDual;
    private readonly bool[] isStatedMultiplier;
    private readonly double[] floors;
    private readonly int[] columnOfSource;

    protected KktPoint(Run run, KktLayout layout, Scenarios scenarios, double[] entries)
    {
        Run = run;
        Layout = layout;
        Scenarios = scenarios;
        Entries = entries;
        Probabilities = scenarios.Weights.Column(0);
        columnOfSource = new int[run.Problem.Model.Sources.Length];
        for (int column = 0; column < run.Problem.UsedSources.Count; column++)
        {
            columnOfSource[run.Problem.UsedSources[column]] = column;
        }

        double[] largest = new double[layout.Size];
        foreach (var (entry, place, _) in this)
        {
            largest[place] = double.MaxNative(largest[place], Math.Abs(entries[entry]));
        }

        for (int place = 0; place < largest.Length; place++)
        {
            ref double norm = ref layout.ConstraintAt(place) >= 0 ? ref largestDual : ref largestPrimal;
            norm = Math.Max(norm, largest[place]);
        }

        int stated = run.Problem.Model.Constraints.Length + run.Problem.Model.MovingBounds.Length;
        isStatedMultiplier = Indices.Select(layout.Size, place =>
            layout.ConstraintAt(place) is >= 0 and int k && k < stated
        );
        floors = Indices.Select(layout.Size, place =>
            NormOf(place) > 0 ? Math.Min(1, NormwisePart * NormOf(place)) : NormwisePart
        );
    }

    public Run Run { get; }

    public KktLayout Layout { get; }

    public Scenarios Scenarios { get; }

    public double[] Probabilities { get; }

    public double[] Entries { get; }

    public double Tolerance =>
        Run.Problem.IsSampled ? Math.Min(Run.Tolerance, SolverSettings.LoosestSaaTolerance) : Run.Tolerance;

    /// <summary>The value of each entry's row.</summary>
    public double[] Values => field ??= Evaluate(Entries);

    /// <summary>The size of each entry's row.</summary>
    public TermSize[] Sizes => field ??= MeasureRows();

    /// <summary>Whether random kinks are smoothed, so that a row may be flat over whole regions.</summary>
    public virtual bool IsSmoothed => false;

    public TermPlan Rows => field ??= TermPlan.OfRows(Layout);

    /// <summary>The least size that an unknown counts as having.</summary>
    public double Floor(int place) => floors[place];

    public int EntryAt(int place, int scenario) =>
        place + Layout.Recourse * (place < Layout.Recourse ? scenario : Scenarios.Count - 1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Term TermOf(int place, int scenario)
    {
        double value = Entries[EntryAt(place, scenario)];
        double size = Math.Abs(value);
        return new(value, new(size, isStatedMultiplier[place] ? 0 : size, size + floors[place]));
    }

    /// <summary>How far an entry is from the bound that a row of this sign would move it towards.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double DistanceToBound(int entry, int place, double sign)
    {
        double distance = sign > 0 ? Entries[entry] - Layout.Lower[place] : Layout.Upper[place] - Entries[entry];
        bool isAsNearAsItCanBe =
            distance is > 0 and <= BesidePole && Layout.VariableAt(place) >= 0 && Rows.IsNonlinear(place);
        return isAsNearAsItCanBe ? 0 : distance;
    }

    /// <summary>The variable or constraint that an entry belongs to, for a message.</summary>
    public string Describe(int entry)
    {
        int recourse = Layout.Recourse * Scenarios.Count;
        int place = entry < recourse ? entry % Layout.Recourse : entry - recourse + Layout.Recourse;
        var stated = Run.Problem.Model;
        string name = (Layout.VariableAt(place), Layout.ConstraintAt(place)) switch
        {
            (>= 0 and int i, _) when i < stated.Variables.Length => stated.Variables[i].Name,
            (_, >= 0 and int k) when isStatedMultiplier[place] => $"the constraint {Layout.Model.Constraints[k].Name}",
            _ => "an auxiliary variable",
        };
        return entry < recourse ? name + ScenarioNames.Label(entry / Layout.Recourse) : name;
    }

    /// <summary>
    /// How each row changes when every unknown moves into its box, by about this fraction of its size.
    /// </summary>
    public double[] Response(double fraction)
    {
        var random = new RandomSequence(0);
        double[] steps = Indices.Select(Layout.Size, _ => fraction * random.NextProbe());
        var moved = new double[Entries.Length];
        foreach (var (entry, place, _) in this)
        {
            double step = steps[place] * (Math.Abs(Entries[entry]) + floors[place]);
            bool isBlocked =
                DistanceToBound(entry, place, -step) < Math.Min(Math.Abs(step), DistanceToBound(entry, place, step));
            moved[entry] = Kernels.Clamp(
                Entries[entry] + (isBlocked ? -step : step),
                Layout.Lower[place],
                Layout.Upper[place]
            );
        }

        double[] changes = Evaluate(moved);
        Kernels.Subtract(changes, Values, changes);
        return changes;
    }

    /// <summary>
    /// The point with zero for each entry that is negligible beside the largest of its kind, or beside
    /// <paramref name="leastNorm"/>. Null if that changes nothing.
    /// </summary>
    public KktPoint? Rounded(double negligible, double leastNorm)
    {
        double[] rounded = [.. Entries];
        foreach (var (entry, place, _) in this)
        {
            if (Math.Abs(rounded[entry]) <= negligible * Math.Max(leastNorm, NormOf(place)))
            {
                rounded[entry] = Kernels.Clamp(0, Layout.Lower[place], Layout.Upper[place]);
            }
        }

        return rounded.AsSpan().SequenceEqual(Entries) ? null : With(rounded);
    }

    public EntryEnumerator GetEnumerator() => new(Layout.Recourse, Layout.Size, Scenarios.Count);

    /// <summary>
    /// The value of a leaf that is no unknown: a draw, a scenario's data, or a kink's smoothing width.
    /// </summary>
    public virtual double Input(Op leaf, int index, int scenario) => Scenarios.Draws[scenario, columnOfSource[index]];

    /// <summary>
    /// The stated constraints and then the moving bounds, with a row for each scenario if they can differ.
    /// </summary>
    public abstract LaneTable Excesses();

    protected abstract KktPoint With(double[] entries);

    protected abstract double[] Evaluate(double[] entries);

    protected virtual TermSize[] MeasureRows() => new TermEvaluator(this, Rows).Evaluate(Layout.Recourse);

    private double NormOf(int place) => Layout.ConstraintAt(place) >= 0 ? largestDual : largestPrimal;

    /// <summary>An entry, the place of its unknown, and its scenario; −1 for the first stage.</summary>
    internal readonly record struct Position(int Entry, int Place, int Scenario);

    internal struct EntryEnumerator(int recourse, int size, int scenarios)
    {
        private int entry = -1;
        private int place = -1;
        private int scenario;

        public readonly Position Current => new(entry, place, place < recourse ? scenario : -1);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public bool MoveNext()
        {
            entry++;
            if (++place == recourse && recourse > 0 && ++scenario < scenarios)
            {
                place = 0;
            }

            return place < size;
        }
    }
}
