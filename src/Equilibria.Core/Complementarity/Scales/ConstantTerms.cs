using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Complementarity.Scales;

/// <summary>How large each group's scaled unknowns must be to balance the constant terms of a linearization.</summary>
internal sealed class ConstantTerms
{
    /// <summary>
    /// A constant term that is this fraction of the terms that it was computed from is a rounding error.
    /// </summary>
    private const double Noise = 1e-13;

    /// <summary>
    /// A scaled limit or penalty beyond this, and this many times beyond what the solution must reach, is taken for a
    /// big M, which says nothing of a size. A start just short of those would still leave ten digits.
    /// </summary>
    private const double BigM = 1e6;
    private const double BigMOverRequired = 1e2;

    /// <summary>A magnitude below this fraction of another may come from rounding errors alone.</summary>
    public const double Negligible = 1e-10;

    private readonly Mcp system;
    private readonly Equilibration equilibration;
    private readonly int[] groups;
    private readonly double[] constants;

    /// <summary>For each group, what its unknowns must reach for the linear rows that no bound can excuse.</summary>
    private readonly double[] required;

    public ConstantTerms(Mcp system, Jacobian jacobian, Iterate at, Equilibration equilibration, UnknownGroups groups)
    {
        this.system = system;
        this.equilibration = equilibration;
        this.groups = groups.Of;
        constants = Constants(jacobian, at);
        required = Balancing(
            Indices.Select(constants.Length, i => IsRequired(i, constants[i]) ? constants[i] : 0),
            groups.Count,
            limits: null
        );
        Magnitudes = Balancing(constants, groups.Count, Indices.Select(groups.Count, Limit));
    }

    /// <summary>Zero for a group that no constant term concerns.</summary>
    public double[] Magnitudes { get; }

    /// <summary>The same with the terms that are as large as a big M.</summary>
    public double[] MagnitudesWithBigM =>
        field ??= Balancing(constants, required.Length, Kernels.Filled(required.Length, SolverSettings.Infinity));

    /// <summary>The largest magnitude of a group that is no big M.</summary>
    public double Limit(int group) => Math.Max(BigM, BigMOverRequired * required[group]);

    /// <summary>
    /// The magnitudes that balance the rows which hold as equations at a solution. No big M is among those.
    /// </summary>
    public double[] OfEquationsAt(double[] z) =>
        Balancing(
            Indices.Select(z.Length, i => z[i] > system.Lower[i] && z[i] < system.Upper[i] ? constants[i] : 0),
            required.Length,
            limits: null
        );

    /// <summary>
    /// For each group, the magnitude that balances some terms of the rows. A row on the group's own side reaches it
    /// through a Hessian, and a small one suggests a size that the constraints would never allow. So such rows count
    /// only where the other side says nothing.
    /// </summary>
    /// <param name="terms">One for each row.</param>
    /// <param name="count">How many groups there are.</param>
    /// <param name="limits">For each group, the magnitude beyond which a linear row is left out; null for none.</param>
    public double[] Balancing(double[] terms, int count, double[]? limits)
    {
        double[] magnitudes = Balancing(terms, count, limits, side: 1);
        double[] ofOwnSide = Balancing(terms, count, limits, side: 0);
        for (int group = 0; group < count; group++)
        {
            bool isNegligible = magnitudes[group] < Negligible * ofOwnSide[group];
            magnitudes[group] = isNegligible ? ofOwnSide[group] : magnitudes[group];
        }

        return magnitudes;
    }

    /// <summary>
    /// Among linear rows the largest counts, so that rounding errors do not. A nonlinear row's terms may be far from
    /// what they will be, so of those that are not negligible the geometric mean counts.
    /// </summary>
    private double[] Balancing(double[] terms, int count, double[]? limits, int side)
    {
        double[] largest = new double[count];
        var ofNonlinearRows = new List<(int Group, double Magnitude)>();
        bool[]? isNonlinear = system.NonlinearRows;
        for (int row = 0; row < terms.Length; row++)
        {
            int group = groups[row] ^ side;
            double magnitude = terms[row] == 0 ? 0 : equilibration.Balancing(row, Math.Abs(terms[row]), groups, group);
            if (isNonlinear?[row] != true)
            {
                largest[group] =
                    magnitude > limits?[group] ? largest[group] : double.MaxNative(largest[group], magnitude);
            }
            else if (magnitude > 0)
            {
                ofNonlinearRows.Add((group, magnitude));
            }
        }
        if (ofNonlinearRows.Count > 0)
        {
            RaiseToGeometricMeans(largest, ofNonlinearRows);
        }
        return largest;
    }

    private static void RaiseToGeometricMeans(double[] magnitudes, List<(int Group, double Magnitude)> terms)
    {
        double[] largest = new double[magnitudes.Length];
        double[] logarithms = new double[magnitudes.Length];
        int[] counts = new int[magnitudes.Length];
        foreach (var (group, magnitude) in terms)
        {
            largest[group] = Math.Max(largest[group], magnitude);
        }
        foreach (var (group, magnitude) in terms)
        {
            if (magnitude >= Negligible * largest[group])
            {
                logarithms[group] += Math.Log(magnitude);
                counts[group]++;
            }
        }
        for (int group = 0; group < counts.Length; group++)
        {
            double mean = counts[group] > 0 ? Math.Exp(logarithms[group] / counts[group]) : 0;
            magnitudes[group] = Math.Max(magnitudes[group], mean);
        }
    }

    private bool IsRequired(int i, double constant) =>
        system.NonlinearRows?[i] != true && double.IsInfinity(constant > 0 ? system.Lower[i] : system.Upper[i]);

    /// <summary>F − J·z for each row.</summary>
    private double[] Constants(Jacobian jacobian, Iterate at)
    {
        double[] constants = new double[system.Size];
        double[] terms = new double[system.Size];
        jacobian.Multiply(at.Point, constants);
        jacobian.Sparse.MultiplyAbsolute(Indices.Select(terms.Length, j => Math.Abs(at.Point[j])), terms);
        for (int i = 0; i < constants.Length; i++)
        {
            double constant = at.Value[i] - constants[i];
            constants[i] = Math.Abs(constant) > Noise * terms[i] && !system.IsFixed(i) ? constant : 0;
        }

        return constants;
    }
}
