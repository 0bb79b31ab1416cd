using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra.Sparse;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Verification.Analysis;

/// <summary>
/// Whether the symmetric part of some of the Jacobian's entries is positive semidefinite, over both stages together. It
/// is if every pivot is positive: those of each scenario, and then those of the mean of their Schur complements.
/// </summary>
internal sealed class Definiteness
{
    /// <summary>
    /// The fraction of itself that is added to each diagonal entry, so that a singular matrix passes.
    /// </summary>
    private const double Allowance = 1e-9;

    /// <summary>
    /// This is added too, so that a row of zeros passes. Any real entry beside it makes a later pivot negative.
    /// </summary>
    private const double LeastPivot = 1e-150;

    /// <summary>Two entries that cancel to this fraction of themselves are those of a skew-symmetric pair.</summary>
    private const double Cancelled = 1e-13;

    private readonly ScenarioSystem system;
    private readonly BorderedElimination shape;
    private readonly BorderedElimination ofFirst;

    /// <summary>For each entry of the symmetric part, the two of the Jacobian that it is the mean of, or −1.</summary>
    private readonly int[] direct;

    private readonly int[] mirrored;

    private Definiteness(
        ScenarioSystem system,
        BorderedElimination shape,
        BorderedElimination ofFirst,
        int[] direct,
        int[] mirrored
    )
    {
        this.system = system;
        this.shape = shape;
        this.ofFirst = ofFirst;
        this.direct = direct;
        this.mirrored = mirrored;
    }

    /// <summary>Null if the factors would be too costly.</summary>
    /// <param name="system">The system.</param>
    /// <param name="counts">Whether the entries between two places count. It does not matter which is first.</param>
    public static Definiteness? Of(ScenarioSystem system, Func<int, int, bool> counts)
    {
        var pattern = system.Jacobian.Numbers.Pattern;

        var builder = new SparseBuilder(pattern.Order);
        var direct = new Dictionary<int, int>();
        var mirrored = new Dictionary<int, int>();
        for (int i = 0; i < pattern.Order; i++)
        {
            builder.BeginRow();
            for (int k = pattern.Starts[i]; k < pattern.Starts[i + 1]; k++)
            {
                Add(direct, i, pattern.Columns[k], k);
            }

            for (int k = pattern.ByColumn.Starts[i]; k < pattern.ByColumn.Starts[i + 1]; k++)
            {
                Add(mirrored, i, pattern.ByColumn.Rows[k], pattern.ByColumn.Entries[k]);
            }
        }

        var symmetric = builder.Finish().Pattern;
        var shape = BorderedElimination.Of(symmetric, system.Recourse.Columns);
        return shape is not null && BorderedElimination.Of(shape.Complement, system.First.Columns) is { } ofFirst
            ? new(system, shape, ofFirst, Listed(direct), Listed(mirrored))
            : null;

        void Add(Dictionary<int, int> sources, int i, int j, int entry)
        {
            if (counts(i, j) && system.Lower[i] < system.Upper[i] && system.Lower[j] < system.Upper[j])
            {
                sources[builder.Add(j, 0)] = entry;
            }
        }

        int[] Listed(Dictionary<int, int> sources) =>
            Indices.Select(symmetric.Count, k => sources.GetValueOrDefault(k, -1));
    }

    /// <summary>Whether any of the entries that count changes with the point.</summary>
    public bool IsNonlinear => Array.Exists(direct, entry => entry >= 0 && system.Jacobian.IsNonlinear[entry]);

    /// <summary>At the system's point: the place of an unknown along which it fails, or null if it holds.</summary>
    public int? Violation()
    {
        system.Linearize();
        var lu = new LaneLu(shape);
        var jacobian = new Lane[system.Jacobian.Numbers.Pattern.Count];
        var entries = new Lane[direct.Length];
        var zeros = new Lane[shape.Pattern.Order];
        var work = new Lane[shape.Pattern.Order];
        var factors = new Lane[shape.Storage];
        var complement = new Lane[shape.Complement.Count];
        for (int group = 0; group < system.Scenarios.Weights.Groups; group++)
        {
            Cancellation.Poll(group);
            system.LoadEntries(group, jacobian);
            Symmetrize(jacobian, entries);
            lu.Factorize(entries, zeros, system.Scenarios.Weights[group][0], work, factors, complement);
            if (NegativePivot(shape, factors) is { } place)
            {
                return place;
            }
        }

        var firstFactors = new Lane[ofFirst.Storage];
        var means = Array.ConvertAll(complement, sum => new Lane(Vector.Sum(sum)));
        new LaneLu(ofFirst).Factorize(means, zeros, Lane.Zero, work, firstFactors, []);
        return system.Recourse.Columns + NegativePivot(ofFirst, firstFactors);
    }

    private static int? NegativePivot(BorderedElimination of, Lane[] factors)
    {
        for (int step = 0; step < of.Pivots.Length; step++)
        {
            if (!Vector.GreaterThanAll(factors[step], Lane.Zero))
            {
                return of.Pivots[step];
            }
        }

        return null;
    }

    private void Symmetrize(Lane[] jacobian, Lane[] entries)
    {
        for (int k = 0; k < entries.Length; k++)
        {
            var entry = direct[k] < 0 ? Lane.Zero : jacobian[direct[k]];
            var mirror = mirrored[k] < 0 ? Lane.Zero : jacobian[mirrored[k]];
            var isSkew = Vector.LessThanOrEqual<double>(Vector.Abs(entry + mirror), Cancelled * Vector.Abs(entry));
            entries[k] = Vector.AndNot(0.5 * (entry + mirror), isSkew);
        }

        for (int place = 0; place < shape.Pattern.Order; place++)
        {
            ref var diagonal = ref entries[shape.Pattern.Starts[place]];
            diagonal += Allowance * Vector.Abs(diagonal) + new Lane(LeastPivot);
        }
    }
}
