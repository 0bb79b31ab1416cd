using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Sampling;

namespace Equilibria.Verification.Certificates;

/// <summary>
/// Evidence that a model is unbounded: a feasible ray x + t·d along which ⟨F, d⟩ stays negative. It is tried on the
/// model as it was stated, on fresh samples, at ever longer distances, and from several starts.
/// </summary>
internal sealed class UnboundedRay
{
    /// <summary>
    /// The ray is followed out to this many times the variables' sizes. Rounding may hide its sign from the second
    /// distance on.
    /// </summary>
    private const double Farthest = 1e60;

    private const double MustBeClear = 1e5;

    /// <summary>
    /// Distances double up to here, so that a ⟨F, d⟩ which underflows is seen shrinking first, and then grow faster.
    /// </summary>
    private const double DoublesUpTo = 1e3;

    private const double Stride = 30;

    /// <summary>
    /// A ⟨F, d⟩ that reaches zero has underflowed, and not met a flat stretch, if it had first fallen to this fraction.
    /// </summary>
    private const double Underflowing = 1e-60;

    /// <summary>The fraction of a point's coordinates that counts as rounding.</summary>
    private const double Rounding = 1e-12;

    /// <summary>
    /// An entry below this fraction of the longest, relative to their sizes, is no part of the direction.
    /// </summary>
    private const double Negligible = 1e-9;

    /// <summary>Other starts lie up to this many times the variables' sizes away.</summary>
    private const double FarthestStart = 1e12;

    /// <summary>The fraction of a far point's coordinates by which it may miss a constraint.</summary>
    private const double FarError = 1e-9;

    /// <summary>
    /// Scattered starts come in pairs, each ten times as far as the one before, from this power of ten.
    /// </summary>
    private const int NearestStartPower = -1;

    private const int OtherStarts = 8;
    private const int Replicates = 8;
    private const int MostSamples = 1024;
    private const double StandardErrors = 5;

    /// <summary>About how many evaluations a ray takes.</summary>
    private const double Evaluations = 1000;

    private readonly Run run;
    private readonly KktSystem system;
    private readonly Problem problem;
    private readonly double[] origin;
    private readonly double[] direction;
    private readonly SampleSet[] samples;

    private UnboundedRay(Run run, KktSystem system, double[] origin, double[] direction)
    {
        this.run = run;
        this.system = system;
        this.origin = origin;
        problem = run.Problem;
        double longest = 0;
        for (int i = 0; i < origin.Length; i++)
        {
            longest = Math.Max(longest, Length(direction, i));
        }

        this.direction =
        [
            .. origin.Select(
                (_, i) =>
                    Length(direction, i) > Negligible * longest && IsOpen(i, direction[i]) ? direction[i] / longest : 0
            ),
        ];
        double cost = Evaluations * run.Oracle.SampleCost;
        samples =
        [
            .. Enumerable
                .Range(0, problem.IsSampled ? Replicates : 1)
                .Select(r => run.Samples(Purpose.Ray, r, MostSamples, cost)),
        ];
    }

    /// <summary>The message that the model is unbounded, if a solve which failed gives evidence for that.</summary>
    /// <param name="run">The run.</param>
    /// <param name="system">Its conditions.</param>
    /// <param name="feasible">A point that meets the constraints.</param>
    /// <param name="far">Where the solve ended.</param>
    public static string? AfterFailure(Run run, KktSystem system, double[] feasible, double[] far)
    {
        double[] start = system.Extend(feasible);
        var found = RecessionDirection.Find(system, start, far);
        if (found is var (all, isProof))
        {
            var ray = new UnboundedRay(run, system, feasible, all[..feasible.Length]);
            if (isProof && !run.Problem.IsSampled ? ray.Moves : ray.IsUnbounded())
            {
                return ray.Describe();
            }
        }

        return system.IsAffine && !run.Problem.IsSampled
            ? null
            : Towards(run, system, feasible, far[..feasible.Length]);
    }

    /// <summary>The same for the ray from a point that meets the constraints through another.</summary>
    public static string? Towards(Run run, KktSystem system, double[] feasible, double[] far)
    {
        var direction = new double[feasible.Length];
        Kernels.Subtract(far, feasible, direction);
        var ray = new UnboundedRay(run, system, feasible, direction);
        return ray.IsUnbounded() ? ray.Describe() : null;
    }

    private bool Moves => Kernels.MaxAbs(direction) > 0;

    private double Length(double[] move, int i) => Math.Abs(move[i]) / Math.Max(1, Math.Abs(origin[i]));

    private bool IsOpen(int i, double move) => double.IsInfinity(move > 0 ? problem.Upper[i] : problem.Lower[i]);

    private string Describe()
    {
        int fastest = Enumerable.Range(0, origin.Length).MaxBy(i => Length(direction, i));
        return Diagnosis.Unbounded(problem, fastest, direction[fastest]);
    }

    /// <summary>
    /// One convex objective that keeps falling along one ray has no minimum. Anything else might have an equilibrium
    /// elsewhere, from which ⟨F, d⟩ would turn positive, so other starts are tried too.
    /// </summary>
    private bool IsUnbounded()
    {
        if (!Moves || !StaysFeasible() || !StaysNegative(origin))
        {
            return false;
        }

        if (problem.IsGradient && problem.Structure.HasConvexCosts)
        {
            return true;
        }

        return ScatteredStarts()
            .Concat(OpposedStarts())
            .All(start => !double.IsFinite(InnerProductAt(start).Value) || StaysNegative(start));
    }

    /// <summary>They lie on both sides of the origin along the ray, and ever further around it.</summary>
    private IEnumerable<double[]> ScatteredStarts()
    {
        var random = new RandomSequence(0);
        for (int start = 0; start < OtherStarts; start++)
        {
            double radius = Math.Pow(10, NearestStartPower + start / 2);
            double along = start % 2 == 0 ? -radius : 0;
            yield return
            [
                .. origin.Select((value, i) => Scatter(i, value + along * direction[i], radius * random.NextProbe())),
            ];
        }
    }

    /// <summary>
    /// Chance finds no counterexample among many variables. These starts move each variable ever further the way that
    /// raises ⟨F, d⟩, as a flow must rise before a price stops doing so.
    /// </summary>
    private IEnumerable<double[]> OpposedStarts()
    {
        double[] start = origin;
        for (double radius = 1; radius <= FarthestStart; radius *= Stride)
        {
            double[] from = start;
            start = Opposed(from, radius);
            if (start.AsSpan().SequenceEqual(from))
            {
                yield break;
            }

            yield return start;
        }
    }

    private double[] Opposed(double[] from, double radius)
    {
        double[] rise = system.DirectionalGradient(from, direction);
        var moved = new double[from.Length];
        for (int i = 0; i < moved.Length; i++)
        {
            double move = Math.Sign(rise[i]) * radius * Math.Max(1, Math.Abs(origin[i]));
            moved[i] = Kernels.Clamp(from[i] + move, problem.Lower[i], problem.Upper[i]);
        }

        return moved;
    }

    private double Scatter(int i, double value, double fraction)
    {
        double moved = value + fraction * problem.Magnitude(i, origin[i]);
        double bounded = Kernels.Clamp(moved, problem.Lower[i], problem.Upper[i]);
        return bounded == moved ? moved : (bounded + origin[i]) / 2;
    }

    private static IEnumerable<double> Distances()
    {
        yield return 0;
        for (double distance = 1.0 / 16; distance <= Farthest; distance *= distance < DoublesUpTo ? 2 : Stride)
        {
            yield return distance;
        }
    }

    private double[] At(double[] start, double distance)
    {
        var x = new double[start.Length];
        Kernels.Combine(1, start, distance, direction, x);
        return x;
    }

    /// <summary>The origin's own small errors count for less the further the ray goes.</summary>
    private bool StaysFeasible() => Distances().All(IsFeasibleAt);

    private bool IsFeasibleAt(double distance)
    {
        double error = distance < DoublesUpTo ? Feasibility.PointError : FarError;
        return Feasibility.Missed(run.Oracle, At(origin, distance), error).Count == 0;
    }

    /// <summary>
    /// ⟨F, d⟩ must be negative all the way. Only where one player's cost falls without limit in the end may it be
    /// anything nearer by.
    /// </summary>
    private bool StaysNegative(double[] start)
    {
        double steepest = 0;
        double last = 0;
        double fallWhenClear = 0;
        double fall = 0;
        bool hasTurned = false;
        foreach (double distance in Distances())
        {
            var (derivative, errorBound) = InnerProductAt(At(start, distance));
            if (derivative < -errorBound || double.IsNegativeInfinity(derivative))
            {
                steepest = Math.Min(steepest, derivative);
                last = derivative;
                fall = -derivative * distance;
                fallWhenClear = distance <= MustBeClear ? fall : fallWhenClear;
            }
            else if (derivative == 0 && last < 0 && last >= Underflowing * steepest)
            {
                return !hasTurned;
            }
            else if (distance > MustBeClear && !(derivative > errorBound))
            {
                break;
            }
            else if (distance > DoublesUpTo)
            {
                return false;
            }
            else
            {
                hasTurned = true;
            }
        }

        return !hasTurned || (IsOnePlayers() && fall >= fallWhenClear);
    }

    private bool IsOnePlayers()
    {
        var owners = problem
            .Model.Variables.Where((_, i) => direction[i] != 0)
            .Select(variable => variable.Owner)
            .Distinct()
            .ToList();
        return owners is [not Graph.None];
    }

    /// <summary>⟨F, d⟩, and how far rounding or sampling may have moved it.</summary>
    private (double Value, double ErrorBound) InnerProductAt(double[] x)
    {
        double[] derivatives = Array.ConvertAll(samples, set => InnerProduct(x, set));
        double mean = derivatives.Average();
        double variance =
            derivatives.Length == 1
                ? 0
                : derivatives.Sum(derivative => (derivative - mean) * (derivative - mean)) / (derivatives.Length - 1);
        double rounding = RoundingNoise.Variation(
            moved => [InnerProduct(moved, samples[0])],
            x,
            derivatives[..1],
            Rounding
        )[0];
        return (mean, rounding + StandardErrors * Math.Sqrt(variance / derivatives.Length));
    }

    private double InnerProduct(double[] x, SampleSet set)
    {
        var map = new double[x.Length];
        run.Counter.Spend(run.Oracle.EvaluationsFor(set));
        run.Oracle.Mean(x, set, Smoothing.None, [], map);
        double derivative = 0;
        for (int i = 0; i < x.Length; i++)
        {
            derivative += direction[i] == 0 ? 0 : direction[i] * map[i];
        }

        return derivative;
    }
}
