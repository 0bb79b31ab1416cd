using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.Complementarity.Scales;
using Equilibria.LinearAlgebra;

namespace Equilibria.Complementarity.ActiveSet;

/// <summary>
/// Follows the solution of a linear complementarity problem as its data change, by Lemke's method from the last basis
/// (Cottle, Pang and Stone 1992, section 4.5; Dirkse and Ferris 1995). The last solution solves F(z) − (1 − t)·r at t =
/// 0, where r is its residual under the new data, and complementary pivots carry it to t = 1. On a linear program these
/// are the pivots of the parametric simplex method.
/// </summary>
internal sealed class ParametricLemke
{
    /// <summary>A path of more pivots costs more than the interior point method does.</summary>
    private const int MostPivots = 200;

    /// <summary>The numbers that the held columns of a large problem may take: 128 MB.</summary>
    private const int MostNumbers = 1 << 24;

    /// <summary>
    /// Rounding errors build up in the held columns, so the basis is factorized again after so many pivots.
    /// </summary>
    private const int PivotsBetweenFactors = 2000;

    /// <summary>A scaled entry below this is not taken for a pivot.</summary>
    private const double LeastPivot = 1e-9;

    /// <summary>
    /// By this much, in scaled units, a variable may pass its bound so that a larger pivot can be taken (Harris 1973).
    /// </summary>
    private const double Overshoot = 1e-12;

    private readonly Mcp system;
    private readonly int n;
    private readonly int mostPivots;
    private readonly PartialTableau tableau;

    /// <summary>1 where zᵢ is held on its lower bound, −1 on its upper one, and 0 where it is basic.</summary>
    private readonly sbyte[] sides;

    /// <summary>By variable, as the tableau numbers them.</summary>
    private readonly double[] values;
    private readonly double[] inverseSizes;
    private readonly double[] lower;
    private readonly double[] upper;
    private readonly double[] residual;
    private readonly List<int> blocking = [];
    private Scaling scaling = null!;
    private Jacobian? factorized;
    private int pivots;

    public ParametricLemke(Mcp system)
    {
        this.system = system;
        n = system.Size;
        mostPivots = Math.Min(MostPivots, MostNumbers / (2 * n));
        tableau = new PartialTableau(n, system.Pool);
        sides = new sbyte[n];
        values = new double[2 * n + 1];
        inverseSizes = new double[values.Length];
        lower = new double[values.Length];
        upper = new double[values.Length];
        residual = new double[n];
        (lower[^1], upper[^1], inverseSizes[^1]) = (double.NegativeInfinity, 1, 1);
    }

    public ReadOnlySpan<double> Point => values.AsSpan(0, n);

    /// <summary>
    /// Takes a solution, perhaps for other data, and a scaling that stays as it is until the next start.
    /// </summary>
    public void Start(BasicSolution solution, Scaling sizes)
    {
        scaling = sizes;
        solution.Sides.CopyTo(sides, 0);
        for (int i = 0; i < n; i++)
        {
            values[i] = solution.At.Point[i];
            values[n + i] = sides[i] == 0 ? 0 : solution.At.Value[i];
            inverseSizes[i] = 1 / sizes.Size[i];
            inverseSizes[n + i] = 1 / sizes.Row[i];
        }

        Refactorize();
    }

    /// <summary>Has the next use factorize its basis afresh.</summary>
    public void Refactorize() => factorized = null;

    /// <summary>
    /// Moves to the solution for the system's present data. After a failure it must be started again.
    /// </summary>
    public bool TryFollow()
    {
        if (!TryEnterBounds())
        {
            return false;
        }

        system.Evaluate(Point, residual);
        for (int i = 0; i < n; i++)
        {
            // A row that still points to its bound needs no correction.
            bool holds = sides[i] != 0 && residual[i] >= lower[n + i] && residual[i] <= upper[n + i];
            values[n + i] = holds ? residual[i] : Kernels.Clamp(values[n + i], lower[n + i], upper[n + i]);
            residual[i] -= values[n + i];
        }

        UseBasis();
        values[tableau.Driving] = 0;
        if (!Kernels.AllFinite(residual) || !tableau.TryDrive(residual) || !TryPivotToEnd())
        {
            return false;
        }

        Kernels.Clamp(values.AsSpan(0, n), system.Lower, system.Upper);
        return true;
    }

    /// <summary>The derivative of the solution while its basis stays. False if it is not finite.</summary>
    /// <param name="change">The derivatives of F and of the bounds.</param>
    /// <param name="derivative">Receives that of z.</param>
    public bool TryDifferentiate(DataChange change, Span<double> derivative)
    {
        UseBasis();
        for (int i = 0; i < n; i++)
        {
            derivative[i] = sides[i] == 0 ? 0 : (sides[i] > 0 ? change.Lower : change.Upper)[i];
        }

        factorized!.Multiply(derivative, residual);
        Kernels.AddScaled(1, change.Value, residual);
        if (!tableau.TryDrive(residual))
        {
            return false;
        }

        double[] column = tableau.Column(tableau.Driving)!;
        for (int i = 0; i < n; i++)
        {
            derivative[i] = sides[i] == 0 ? column[tableau.RowOf[i]] : derivative[i];
        }

        return true;
    }

    private void UseBasis()
    {
        var jacobian = system.Linearize(Point);
        if (jacobian != factorized || tableau.HeldColumns > mostPivots || pivots > PivotsBetweenFactors)
        {
            tableau.Factorize(jacobian, sides, scaling);
            factorized = jacobian;
            pivots = 0;
        }
    }

    /// <summary>The bounds may have moved. False if one that held has gone.</summary>
    private bool TryEnterBounds()
    {
        system.Lower.CopyTo(lower, 0);
        system.Upper.CopyTo(upper, 0);
        for (int i = 0; i < n; i++)
        {
            Hold(i, sides[i]);
        }

        return Kernels.AllFinite(Point);
    }

    /// <summary>Puts zᵢ on a side, and gives wᵢ the sign that goes with that.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Hold(int i, sbyte side)
    {
        bool isFixed = lower[i] == upper[i];
        sides[i] = side;
        values[i] = side switch
        {
            > 0 => lower[i],
            < 0 => upper[i],
            _ => Kernels.Clamp(values[i], lower[i], upper[i]),
        };
        lower[n + i] = side > 0 && !isFixed ? 0 : double.NegativeInfinity;
        upper[n + i] = side < 0 && !isFixed ? 0 : double.PositiveInfinity;
    }

    /// <summary>False on a ray, and on a path that is too long.</summary>
    private bool TryPivotToEnd()
    {
        int entering = tableau.Driving;
        int direction = 1;
        for (int count = 0; count <= mostPivots && tableau.Column(entering) is { } column; count++)
        {
            var (row, length) = RatioTest(entering, direction, column);
            if (!double.IsFinite(length))
            {
                return false;
            }

            Move(entering, direction * length, column);
            int stopped = row == PartialTableau.NonBasic ? entering : tableau.Basic[row];
            bool hasRisen = stopped == entering ? direction > 0 : direction * column[row] > 0;
            if (stopped != entering)
            {
                tableau.Pivot(row, entering);
                pivots++;
            }

            if (stopped == tableau.Driving)
            {
                return true;
            }

            (entering, direction) = Complement(stopped, hasRisen);
        }

        return false;
    }

    /// <summary>
    /// The complementary pivot rule: the partner of the variable that has reached its bound moves next.
    /// </summary>
    private (int Entering, int Direction) Complement(int stopped, bool hasRisen)
    {
        if (stopped < n)
        {
            Hold(stopped, (sbyte)(hasRisen ? -1 : 1));
            return (n + stopped, sides[stopped]);
        }

        int inwards = sides[stopped - n];
        values[stopped] = 0;
        sides[stopped - n] = 0;
        return (stopped - n, inwards);
    }

    private void Move(int entering, double distance, double[] column)
    {
        int[] basic = tableau.Basic;
        values[entering] += distance;
        for (int row = 0; row < basic.Length; row++)
        {
            values[basic[row]] += distance * column[row];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Slack(int variable, double rate) =>
        rate > 0 ? upper[variable] - values[variable] : values[variable] - lower[variable];

    /// <summary>
    /// Harris's two passes. The row is <see cref="PartialTableau.NonBasic"/> if the entering variable reaches a bound
    /// of its own first.
    /// </summary>
    private (int Row, double Length) RatioTest(int entering, int direction, double[] column)
    {
        int[] basic = tableau.Basic;
        double least = LeastPivot * inverseSizes[entering];
        double own = Slack(entering, direction);
        double limit = own;
        blocking.Clear();
        for (int row = 0; row < basic.Length; row++)
        {
            int variable = basic[row];
            double rate = Math.Abs(column[row]) * inverseSizes[variable];
            double room = Slack(variable, direction * column[row]) * inverseSizes[variable] + Overshoot;
            if (room <= limit * rate + Overshoot && rate > least && double.IsFinite(room))
            {
                limit = double.MinNative(limit, double.MaxNative(room, Overshoot) / rate);
                blocking.Add(row);
            }
        }

        var best = (Row: PartialTableau.NonBasic, Length: own);
        double largest = own <= limit ? double.PositiveInfinity : 0;
        foreach (int row in CollectionsMarshal.AsSpan(blocking))
        {
            double length = Math.Max(0, Slack(basic[row], direction * column[row])) / Math.Abs(column[row]);
            double rate =
                basic[row] == tableau.Driving ? double.MaxValue : Math.Abs(column[row]) * inverseSizes[basic[row]];
            if (length <= limit && rate > largest)
            {
                best = (row, length);
                largest = rate;
            }
        }

        return best;
    }
}
