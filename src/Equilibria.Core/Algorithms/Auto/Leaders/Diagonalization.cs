using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Equilibria.Verification.Leaders;

namespace Equilibria.Algorithms.Auto.Leaders;

/// <summary>
/// Lets the leaders take their local best responses in turn, until none moves. This is the Gauss-Seidel method for a
/// game of leaders (Hu and Ralph 2007). A lone leader needs one turn.
/// </summary>
internal sealed class Diagonalization
{
    /// <summary>With acceleration, a smooth game needs few more sweeps than it has decisions.</summary>
    private const int MostSweeps = 60;

    /// <summary>
    /// The leaders have settled once no decision moves by this fraction of the tolerance, since what is left may be
    /// many moves.
    /// </summary>
    private const double Settled = 0.01;

    private readonly LeaderProblem[] leaders;
    private readonly int[] variables;
    private readonly AndersonAcceleration acceleration;
    private double[] point;
    private bool isEquilibrium;
    private bool accelerates = true;
    private double change = double.NaN;
    private int sweeps;

    /// <summary>Starts from a point at which the followers are still to be solved.</summary>
    public Diagonalization(LeaderProblem[] leaders, double[] start)
    {
        this.leaders = leaders;
        point = start;
        variables = [.. leaders.SelectMany(leader => leader.Variables)];
        acceleration = new(variables.Length);
    }

    public double[] Point => point;

    /// <summary>Whether the followers are in equilibrium at the point.</summary>
    public bool IsEquilibrium => isEquilibrium;

    /// <summary>The largest relative move in the last sweep.</summary>
    public double Change => change;

    public bool HasSettled => leaders.Length == 1 || change <= Settled * leaders[0].Followers.Run.Tolerance;

    /// <summary>
    /// Begins again from an equilibrium of the followers. Acceleration can mislead where responses jump, so every other
    /// attempt goes without.
    /// </summary>
    public void Restart(double[] z)
    {
        point = z;
        isEquilibrium = true;
        accelerates = !accelerates;
        sweeps = 0;
        acceleration.Clear();
    }

    /// <summary>False once they have settled, or are not going to.</summary>
    public bool Sweep()
    {
        double[] before = point;
        foreach (var leader in leaders)
        {
            var start = isEquilibrium ? leader.At(point) : FirstPoint(leader);
            if (start is not null)
            {
                point = PieceSearch.From(leader, start).Point;
                isEquilibrium = true;
            }
        }

        double[] moves = Array.ConvertAll(variables, i => point[i] - before[i]);
        double[] sizes = Array.ConvertAll(variables, i => leaders[0].Magnitude(i, point[i]));
        change = Kernels.MaxAbs(Indices.Select(moves.Length, k => moves[k] / sizes[k]));
        if (HasSettled || !isEquilibrium || ++sweeps >= MostSweeps)
        {
            return false;
        }

        if (accelerates)
        {
            Extrapolate(moves, sizes);
        }

        return true;
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("point", point);
        archive.Transfer("is equilibrium", ref isEquilibrium);
        archive.Transfer("accelerates", ref accelerates);
        archive.Transfer("change", ref change);
        archive.Transfer("sweeps", ref sweeps);
        archive.Section("acceleration", acceleration.Transfer);
    }

    private LeaderPoint? FirstPoint(LeaderProblem leader)
    {
        double[] z = [.. point];
        var project = leader.ProjectionAround(z);
        project(z);
        return leader.Try(z, isNear: false) ?? PieceSearch.Near(leader, z);
    }

    private void Extrapolate(double[] moves, double[] sizes)
    {
        var followers = leaders[0].Followers;
        double[] next = acceleration.Next(Array.ConvertAll(variables, i => point[i]), moves, sizes);
        double[] z = [.. point];
        for (int k = 0; k < next.Length; k++)
        {
            z[variables[k]] = Kernels.Clamp(next[k], followers.Lower[variables[k]], followers.Upper[variables[k]]);
        }

        point = followers.Respond(z, isNear: true) ?? point;
    }
}
