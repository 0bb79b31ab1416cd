using Equilibria.Complementarity;
using Equilibria.Complementarity.Scales;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Problems;
using Equilibria.Reformulation.Leaders;
using Equilibria.Runtime;

namespace Equilibria.Kkt.Leaders;

/// <summary>
/// The equilibrium problem of all that is not a leader. It is compiled once: the leaders' variables are unknowns of it,
/// which <see cref="Hold"/> fixes by their bounds. A point is a value for each unknown of its conditions, and begins
/// with the model's variables.
/// </summary>
internal sealed class Followers
{
    /// <summary>
    /// A scaled distance or row below this counts as zero. Taking too much for a kink costs only a needless look at the
    /// next piece.
    /// </summary>
    private const double AtKink = 1e-8;

    private readonly int[] held;

    /// <summary>Compiles the followers' part of a model.</summary>
    /// <param name="model">A model of one stage in which nothing is sampled.</param>
    /// <param name="parent">The run that this serves.</param>
    public Followers(ModelData model, Run parent)
    {
        Model = model;
        Hierarchy = new Hierarchy(model);
        held = Indices.Where(model.Variables.Length, model.BelongsToLeader);
        var problem = new Problem(Hierarchy.Followers);
        if (problem.Conditions.Kinks.AnyRandom)
        {
            throw new InputException("the followers have kinks in too many scenarios for a leader to foresee them");
        }

        double tolerance = Math.Min(parent.Problem.IsSampled ? 1 : parent.Tolerance, SolverSettings.ExactTolerance);
        Run = new Run(problem, new SolveOptions { Seed = parent.Options.Seed, Tolerance = tolerance }, parent);
        Lower = [.. problem.Conditions.Lower];
        Upper = [.. problem.Conditions.Upper];
        System = new KktSystem(problem, Run.Pool, Run.Counter);
        Conditioned = Indices.Where(Size, i => Lower[i] < Upper[i] && Array.BinarySearch(held, i) < 0);
        Pairs = Array.FindAll(Conditioned, i => double.IsFinite(Lower[i]) || double.IsFinite(Upper[i]));
    }

    /// <summary>With its leaders.</summary>
    public ModelData Model { get; }

    public Hierarchy Hierarchy { get; }

    /// <summary>Its counter also counts the evaluations of the leaders' problems.</summary>
    public Run Run { get; }

    public KktSystem System { get; }

    public int Size => System.Size;

    /// <summary>The bounds with nothing held.</summary>
    public double[] Lower { get; }

    public double[] Upper { get; }

    /// <summary>The unknowns that have a condition to meet.</summary>
    public int[] Conditioned { get; }

    /// <summary>Those of them with a bound, whose conditions are complementarities.</summary>
    public int[] Pairs { get; }

    /// <summary>
    /// Solves a system from a point, or else from afar. Entries that are only rounding come back as zero.
    /// </summary>
    /// <param name="system">The system.</param>
    /// <param name="start">The point.</param>
    /// <param name="isNear">Whether it is a good start.</param>
    /// <param name="tolerance">Of the residual.</param>
    /// <param name="mostSteps">Of all starts together.</param>
    public static McpSolver? Solve(
        KktSystem system,
        double[] start,
        bool isNear,
        double tolerance,
        int mostSteps = int.MaxValue
    )
    {
        Kernels.Clamp(start, system.Lower, system.Upper);
        var solver = new McpSolver(system);
        if (!(isNear && IsSolvedFrom(StartStrategy.Warm)) && !IsSolvedFrom(StartStrategy.Cold))
        {
            return null;
        }

        solver.Scaling.RemoveRoundingNoise(solver.Current.Point);
        return solver;

        bool IsSolvedFrom(StartStrategy strategy)
        {
            solver.Start(start, strategy, tolerance);
            while (solver.IsRunning && mostSteps-- > 0)
            {
                solver.Step();
            }

            return solver.IsSolved;
        }
    }

    /// <summary>Fixes the leaders' variables at their values in a point.</summary>
    public void Hold(double[] z)
    {
        foreach (int i in held)
        {
            System.Lower[i] = z[i];
            System.Upper[i] = z[i];
            Run.Problem.Lower[i] = z[i];
            Run.Problem.Upper[i] = z[i];
        }
    }

    /// <summary>An equilibrium under the leaders' variables in a point, or null if none is found.</summary>
    /// <param name="z">The point.</param>
    /// <param name="isNear">Whether its other entries are a good start.</param>
    public double[]? Respond(double[] z, bool isNear)
    {
        Hold(z);
        return Solve(System, [.. z], isNear, Run.Tolerance)?.Current.Point;
    }

    /// <summary>F at a point.</summary>
    public double[] Rows(double[] z)
    {
        Hold(z);
        var rows = new double[Size];
        System.Evaluate(z, rows);
        return rows;
    }

    public ActiveSides SidesAt(double[] z)
    {
        var at = new Iterate(Size);
        z.CopyTo(at.Point, 0);
        Rows(z).CopyTo(at.Value, 0);
        var scaling = Scaling.At(System, at);
        var found = new ActiveSides(new Side[Size], new Side[Size], new double[Size]);
        foreach (int i in Pairs)
        {
            double row = at.Value[i] / scaling.Row[i];
            double below = (z[i] - Lower[i]) / scaling.Size[i];
            double above = (Upper[i] - z[i]) / scaling.Size[i];
            var (pushedTo, distance) = row > 0 ? (Side.Lower, below) : (Side.Upper, above);
            found.Sides[i] = distance < Math.Abs(row) ? pushedTo : Side.Between;
            found.Residuals[i] = Math.Min(distance, Math.Abs(row));
            if (Math.Abs(row) <= AtKink && Math.Min(below, above) <= AtKink)
            {
                found.Kinks[i] = below < above ? Side.Lower : Side.Upper;
            }
        }

        return found;
    }
}
