using Equilibria.Complementarity;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.Complementarity.Scales;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Kkt.TwoStage;

/// <summary>
/// One linear system whose numbers are as large as those of all scenarios are on average. It is never solved: it gives
/// the unknowns their typical sizes, as <see cref="TypicalSizes"/> finds them.
/// </summary>
internal sealed class TypicalScenario : Mcp
{
    /// <summary>Sizes need only be rough, so they come from this many groups, evenly spread.</summary>
    private const int MostGroups = 64;

    private readonly ScenarioSystem system;
    private readonly Jacobian jacobian;
    private readonly double[] constants;
    private readonly Iterate at;

    private TypicalScenario(ScenarioSystem system)
        : base(system.Lower, system.Upper, system.Pool)
    {
        this.system = system;
        var pattern = system.Jacobian.Numbers.Pattern;
        jacobian = new Jacobian(new SparseMatrix(pattern, new double[pattern.Count]));
        constants = new double[Size];
        at = new Iterate(Size);
        Average();
        Evaluate(at.Point, at.Value);
    }

    public Scaling Scaling => field ??= new(this);

    public override int Variables => IsAffine ? 0 : Size;
    public override bool[]? NonlinearRows => system.Jacobian.IsAffine ? null : system.Jacobian.NonlinearRows;

    public override bool[]? NonlinearColumns => system.Jacobian.IsAffine ? null : system.Jacobian.NonlinearColumns;

    /// <summary>
    /// Sets the typical sizes at an evaluated and linearized point. None grows by more than a factor.
    /// </summary>
    public static TypicalScenario Rescale(
        ScenarioSystem system,
        double maxGrowth = double.PositiveInfinity,
        bool countsBigM = false
    )
    {
        var typical = new TypicalScenario(system);
        var scaling = typical.Scaling;
        system.Typical.CopyTo(scaling.Typical, 0);
        scaling.CountsBigM = countsBigM;
        scaling.Begin();
        scaling.Measure(typical.jacobian, typical.at, maxGrowth);
        scaling.Typical.CopyTo(system.Typical, 0);
        scaling.Row.CopyTo(system.TypicalRows, 0);
        system.PublishScaling();
        return typical;
    }

    public override void Evaluate(ReadOnlySpan<double> z, Span<double> h)
    {
        jacobian.Multiply(z, h);
        Kernels.AddScaled(1, constants, h);
    }

    public override Jacobian Linearize(ReadOnlySpan<double> z) => jacobian;

    /// <summary>The expected absolute values of the entries, the rows' constant terms and the unknowns.</summary>
    private void Average()
    {
        // What is left of a constant term that cancels is rounding.
        const double Cancelled = 1e-13;
        var pattern = jacobian.Sparse.Pattern;
        var entries = new Lane[pattern.Count];
        var point = new Lane[Size];
        var signedSums = new double[pattern.Count];
        system.First.Point[0].CopyTo(point.AsSpan(system.Recourse.Columns));
        int groups = Sizes.Pieces(system.Scenarios.Count, Lane.Count);
        int taken = Math.Min(MostGroups, groups);
        double probability = 0;
        for (int k = 0; k < taken; k++)
        {
            probability += Vector.Sum(system.Scenarios.Weights[GroupAt(k)][0]);
        }

        for (int k = 0; k < taken; k++)
        {
            int group = GroupAt(k);
            var weight = system.Scenarios.Weights[group][0] / probability;
            system.LoadEntries(group, entries);
            system.Recourse.Point[group].CopyTo(point);
            for (int row = 0; row < Size; row++)
            {
                var constant = system.Recourse.Value[group][row];
                var terms = Lane.Zero;
                for (int entry = pattern.Starts[row]; entry < pattern.Starts[row + 1]; entry++)
                {
                    var term = entries[entry] * point[pattern.Columns[entry]];
                    constant -= term;
                    terms += Vector.Abs(term);
                    jacobian.Sparse.Values[entry] += Vector.Dot(weight, Vector.Abs(entries[entry]));
                    signedSums[entry] += Vector.Sum(entries[entry]);
                }

                var size = Vector.Abs(constant);
                constants[row] += Vector.Dot(weight, size & Vector.GreaterThan<double>(size, Cancelled * terms));
                at.Point[row] += Vector.Dot(weight, Vector.Abs(point[row]));
            }
        }

        for (int entry = 0; entry < signedSums.Length; entry++)
        {
            jacobian.Sparse.Values[entry] = Math.CopySign(jacobian.Sparse.Values[entry], signedSums[entry]);
        }

        int GroupAt(int k) => (int)((long)k * groups / taken);
    }
}
