using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// Where the solve of each sample starts. Where a player's problem is not proved convex, best responses are sought on
/// the first and smallest sample. Each later one starts from the solution before it, and so stays at that local
/// solution.
/// </summary>
internal sealed class RoundStart
{
    /// <summary>The stated variables of the last solution; empty unless the problem is local.</summary>
    private readonly List<double> point = [];

    /// <summary>Every unknown of its first stage.</summary>
    private readonly List<double> first = [];

    private bool hasSearched;

    public bool IsLocal => point.Count > 0;

    public AnalysisDepth DepthOfAnswer => IsLocal ? AnalysisDepth.Local : AnalysisDepth.Full;

    public bool NeedsSearch(ScenarioModel model) => !hasSearched && !model.IsProvedConvex;

    public ScenarioSolve Warm(ScenarioSolve solve)
    {
        solve.WarmStart.AddRange(point);
        solve.WarmFirstStage.AddRange(first);
        return solve;
    }

    public void Record(Finding solved, Problem problem, bool wasSearched)
    {
        bool isLocal = wasSearched ? solved.Verdict!.Optimality == Optimality.Local : IsLocal;
        hasSearched |= wasSearched;
        point.Clear();
        point.AddRange(isLocal ? solved.Point.AsSpan(0, problem.Dimension) : []);
        first.Clear();
        first.AddRange(solved.ByScenario!.First);
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("point", point);
        archive.Transfer("first stage", first);
        archive.Transfer("has searched", ref hasSearched);
    }
}
