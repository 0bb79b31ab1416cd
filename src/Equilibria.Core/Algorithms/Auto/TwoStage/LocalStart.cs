using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// Where a player's problem is not proved convex, best responses are sought on the first and smallest sample. Each
/// later sample starts from the solution before it, and so stays at that local solution.
/// </summary>
internal sealed class LocalStart
{
    /// <summary>The stated variables of the last solution; empty unless the problem is local.</summary>
    private readonly List<double> point = [];
    private bool hasSearched;

    public bool IsLocal => point.Count > 0;

    public AnalysisDepth DepthOfAnswer => IsLocal ? AnalysisDepth.Local : AnalysisDepth.Full;

    public bool NeedsSearch(ScenarioModel model) => !hasSearched && !model.IsProvedConvex;

    public ScenarioSolve Warm(ScenarioSolve solve)
    {
        solve.WarmStart.AddRange(point);
        return solve;
    }

    public void Record(Finding solved, Problem problem, bool wasSearched)
    {
        bool isLocal = wasSearched ? solved.Verdict!.Optimality == Optimality.Local : IsLocal;
        hasSearched |= wasSearched;
        point.Clear();
        point.AddRange(isLocal ? solved.Point.AsSpan(0, problem.Dimension) : []);
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("point", point);
        archive.Transfer("has searched", ref hasSearched);
    }
}
