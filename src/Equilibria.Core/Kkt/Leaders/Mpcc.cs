using Equilibria.Modeling;
using Equilibria.Problems;

namespace Equilibria.Kkt.Leaders;

/// <summary>A KKT point of a leader's problem on one piece.</summary>
/// <param name="Piece">The piece.</param>
/// <param name="Point">The followers' unknowns, with the leaders' variables.</param>
/// <param name="Entries">Every unknown of the piece's own KKT conditions.</param>
/// <param name="RowSizes">The size of each one's row.</param>
internal sealed record PieceSolution(Side[] Piece, double[] Point, double[] Entries, double[] RowSizes);

/// <summary>
/// One leader's <see cref="MpccModel"/>, compiled once. Its pieces and their relaxations differ only in their bounds,
/// which are set before each solve.
/// </summary>
internal sealed class Mpcc
{
    /// <summary>A multiplier below this fraction of its row's size has no sign.</summary>
    private const double Unsigned = 1e-10;

    private readonly Followers followers;
    private readonly int[] ofOtherLeaders;
    private Side[] piece = [];

    public Mpcc(Followers followers, int player, PlayerData objective, ConstraintData[] constraints)
    {
        this.followers = followers;
        var model = followers.Model;
        ofOtherLeaders = Indices.Where(model.Variables.Length, i =>
            model.BelongsToLeader(i) && model.Variables[i].Owner != player
        );
        var problem = new Problem(MpccModel.Of(followers, objective, constraints));
        Run = followers.Run.Within(problem);
        System = new KktSystem(problem, Run.Pool, followers.Run.Counter);
    }

    public Run Run { get; }

    public KktSystem System { get; }

    public ModelData Model => Run.Problem.Model;

    /// <summary>Whether a mean over scenarios is left in its constraints.</summary>
    public bool HasRandomConstraints =>
        Array.Exists(Model.Constraints, constraint =>
            Model.Graph.Depends(constraint.Excess, Needs.Pass | Needs.Sample)
        );

    /// <summary>Sets every bound: for a piece, with the other leaders as they are in a point.</summary>
    public void Restrict(Side[] sides, double[] z)
    {
        piece = sides;
        for (int i = 0; i < Model.Variables.Length; i++)
        {
            Bound(i, Model.Variables[i].Lower, Model.Variables[i].Upper);
        }

        Array.ForEach(ofOtherLeaders, i => Bound(i, z[i], z[i]));
        for (int k = 0; k < followers.Pairs.Length; k++)
        {
            var (i, w) = (followers.Pairs[k], followers.Size + k);
            switch (sides[i])
            {
                case Side.Between:
                    Bound(w, 0, 0);
                    break;
                case Side.Lower:
                    Bound(i, followers.Lower[i], followers.Lower[i]);
                    Bound(w, 0, double.PositiveInfinity);
                    break;
                case Side.Upper:
                    Bound(i, followers.Upper[i], followers.Upper[i]);
                    Bound(w, double.NegativeInfinity, 0);
                    break;
            }
        }
    }

    /// <summary>The same with every complementarity relaxed.</summary>
    public void Relax(double[] z) => Restrict(Indices.Select(followers.Size, _ => Side.Open), z);

    /// <summary>Continues the piece beyond its edges, except at the kinks that a point lies on.</summary>
    public void Extend(ActiveSides at)
    {
        for (int k = 0; k < followers.Pairs.Length; k++)
        {
            int i = followers.Pairs[k];
            if (at.Kinks[i] == Side.Between)
            {
                Bound(
                    piece[i] == Side.Between ? i : followers.Size + k,
                    double.NegativeInfinity,
                    double.PositiveInfinity
                );
            }
        }
    }

    /// <summary>Keeps a variable within a distance of a value.</summary>
    public void Confine(int variable, double centre, double radius) =>
        Bound(
            variable,
            Math.Max(System.Lower[variable], centre - radius),
            Math.Min(System.Upper[variable], centre + radius)
        );

    /// <summary>
    /// Under the present bounds, from a point of the followers and with an earlier solution's multipliers. Null if none
    /// is found.
    /// </summary>
    public PieceSolution? Solve(double[] z, PieceSolution? earlier = null, int mostSteps = int.MaxValue)
    {
        double[] rows = followers.Rows(z);
        double[] variables = [.. z, .. Array.ConvertAll(followers.Pairs, i => double.IsFinite(rows[i]) ? rows[i] : 0)];
        double[] start = System.Extend([.. variables, .. earlier is null ? [] : Multipliers(earlier)]);
        if (Followers.Solve(System, start, isNear: true, Run.Tolerance, mostSteps) is not { } solver)
        {
            return null;
        }

        return new(piece, solver.Current.Point[..followers.Size], solver.Current.Point, solver.Scaling.Row);
    }

    /// <summary>Those of the leader's constraints come first.</summary>
    public double[] Multipliers(PieceSolution solution) =>
        System.Conditions.Stated(solution.Entries)[System.Variables..];

    /// <summary>
    /// The kinks beyond which the cost falls, to first order: the unknown that this piece fixes there has a multiplier
    /// of the wrong sign. Without any, the solution is strongly stationary (Scheel and Scholtes 2000).
    /// </summary>
    public int[] KinksToCross(PieceSolution solution, ActiveSides at)
    {
        // The system itself gives zero for the row of a fixed unknown.
        var gradient = new double[System.Size];
        System
            .Evaluator(System.Conditions.Values)
            .Evaluate(System.Samples, solution.Entries, [], System.Widths.Current, gradient);
        int[] crossed = Indices.Where(followers.Pairs.Length, k =>
        {
            int i = followers.Pairs[k];
            bool freesRow = solution.Piece[i] == Side.Between;
            int freed = freesRow ? followers.Size + k : i;
            double direction = at.Kinks[i] == Side.Lower ? 1 : -1;
            return at.Kinks[i] != Side.Between
                && !(direction * gradient[freed] >= -Unsigned * solution.RowSizes[freed]);
        });
        return Array.ConvertAll(crossed, k => followers.Pairs[k]);
    }

    /// <summary>
    /// The program under its present bounds, as a problem of its own, for which certificates can be sought.
    /// </summary>
    public Problem AsProblem()
    {
        var variables = Indices.Select(Model.Variables.Length, i =>
            Model.Variables[i] with
            {
                Lower = System.Lower[i],
                Upper = System.Upper[i],
            }
        );
        return new((Model with { Variables = variables }).Copy(substitutesFixed: true));
    }

    private void Bound(int variable, double lower, double upper)
    {
        System.Lower[variable] = lower;
        System.Upper[variable] = upper;
    }
}
