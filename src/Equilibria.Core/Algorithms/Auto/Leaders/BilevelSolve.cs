using Equilibria.Kkt.Leaders;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Verification;
using Equilibria.Verification.Analysis;
using Equilibria.Verification.Checks;
using Equilibria.Verification.Leaders;

namespace Equilibria.Algorithms.Auto.Leaders;

/// <summary>
/// Solves a model with leaders on finitely many scenarios. <see cref="Diagonalization"/> finds local best responses, a
/// <see cref="GlobalSearch"/> for each leader seeks better ones, and the verifier judges the point. If either finds a
/// gain, it goes on from there.
/// </summary>
internal sealed class BilevelSolve
{
    /// <summary>
    /// How often it goes on from a better response. A lone leader only ever gains, but several may cycle.
    /// </summary>
    private const int MostRestartsAlone = 50;

    private const int MostRestartsOfSeveral = 6;

    private readonly Run run;
    private readonly bool isThorough;
    private readonly DeterministicEquivalent equivalent;
    private readonly Followers followers;
    private readonly LeaderProblem[] leaders;
    private readonly Diagonalization turns;
    private readonly LeaderFindings findings;

    /// <summary>For each leader, the better response that its search has found, if any.</summary>
    private readonly List<double>[] better;
    private GlobalSearch? search;
    private Phase phase;
    private int searching;
    private int restarts;
    private int proofs;

    /// <summary>Prepares a solve.</summary>
    /// <param name="run">The run.</param>
    /// <param name="sample">The scenarios.</param>
    /// <param name="start">The stated variables.</param>
    /// <param name="isThorough">False if the start is near the answer, and a local optimum will do.</param>
    public BilevelSolve(Run run, LeaderSample sample, double[] start, bool isThorough)
    {
        this.run = run;
        this.isThorough = isThorough;
        equivalent = new DeterministicEquivalent(run.Problem, sample, start);
        followers = new Followers(equivalent.Model, run);
        leaders = Array.ConvertAll(followers.Hierarchy.Leaders, player => new LeaderProblem(followers, player));
        turns = new Diagonalization(leaders, followers.System.Extend(equivalent.Expand(start)));
        findings = new LeaderFindings(run, equivalent, followers);
        better = Indices.Select(leaders.Length, _ => new List<double>());
    }

    private enum Phase
    {
        Turns,
        Branching,
        Multistart,
        Verifying,
    }

    /// <summary>The leaders' last relative move.</summary>
    public double Error => turns.Change;

    private bool IsAlone => leaders.Length == 1;

    private LeaderPoint? Present => turns.IsEquilibrium ? leaders[searching].At(turns.Point) : null;

    private GlobalSearch Search =>
        search ??=
            phase == Phase.Branching
                ? new BranchAndBound(leaders[searching], turns.Point, Present)
                : new Multistart(leaders[searching], turns.Point, Present);

    /// <summary>Null until it has ended.</summary>
    public Finding? Step()
    {
        long before = followers.Run.Evaluations;
        Finding? finding = null;
        using (run.Trace?.Quiet())
        {
            if (phase == Phase.Turns)
            {
                TakeTurns();
            }
            else if (phase == Phase.Verifying)
            {
                finding = Verify();
            }
            else if (!Search.Step())
            {
                finding = AfterSearch(Search);
            }
        }

        using var _ = run.Counter.Checking(finding is not null);
        run.Counter.Spend((followers.Run.Evaluations - before) * equivalent.Copies);
        return finding;
    }

    public Finding ToEnd()
    {
        Finding? found;
        do
        {
            found = Step();
        } while (found is null);

        return found;
    }

    /// <summary>The best point so far.</summary>
    public Finding SoFar(SolveStatus status) =>
        findings.Unverified(status, IsAlone ? search?.Best?.Point ?? turns.Point : turns.Point, message: null);

    /// <summary>
    /// Before the first step: what each stated player gains by a local search from the start. NaN for a follower, and
    /// where the start is not feasible.
    /// </summary>
    public double[] GainsFromStart()
    {
        double[] gains = Kernels.Filled(run.Problem.Model.Players.Length, double.NaN);
        foreach (var leader in leaders)
        {
            if (leader.Try(turns.Point, isNear: false) is { IsFeasible: true } start)
            {
                var best = PieceSearch.From(leader, new Deviations(leader, start).Best);
                gains[leader.Player] = Math.Max(0, start.Cost - best.Cost);
            }
        }

        return gains;
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("phase", ref phase);
        archive.Transfer("searching", ref searching);
        archive.Transfer("restarts", ref restarts);
        archive.Transfer("proofs", ref proofs);
        archive.Section("turns", turns.Transfer);
        Array.ForEach(better, point => archive.Transfer("better", point));
        if (phase is Phase.Branching or Phase.Multistart)
        {
            archive.Section("search", Search.Transfer);
        }
    }

    private void TakeTurns()
    {
        bool goesOn = turns.Sweep();
        if (isThorough)
        {
            run.Trace?.Round("local best responses", ("largest move", turns.Change));
        }

        if (goesOn)
        {
            return;
        }

        // A lone leader's first search has seen all that a later one would.
        bool lacksPoint = Present is not { IsFeasible: true };
        bool needsSearch = (isThorough || lacksPoint) && !(IsAlone && restarts > 0);
        proofs = 0;
        Array.ForEach(better, point => point.Clear());
        BeginSearch(needsSearch ? 0 : leaders.Length);
    }

    private void BeginSearch(int leader)
    {
        search = null;
        searching = leader % leaders.Length;
        if (leader == leaders.Length)
        {
            phase = Phase.Verifying;
            return;
        }

        phase = BranchAndBound.Applies(leaders[leader], turns.Point) ? Phase.Branching : Phase.Multistart;
    }

    private Finding? AfterSearch(GlobalSearch ended)
    {
        var leader = leaders[searching];
        run.Trace?.Round(
            $"{(phase == Phase.Branching ? "branch and bound" : "multistart")} for {leader.Name}",
            ("best cost", ended.Best?.Cost ?? double.NaN)
        );
        if (IsAlone && ended.Unbounded is { } message)
        {
            return Ended(SolveStatus.Diverged, message);
        }

        if (IsAlone && ended.IsExhaustive && ended.Best is not { IsFeasible: true })
        {
            return Ended(SolveStatus.Infeasible, NoFeasibleDecision("there is no decision"));
        }

        if (ended.Best is { } best && (IsAlone || !turns.IsEquilibrium))
        {
            turns.Restart(best.Point);
        }
        else if (ended.Best?.IsBetterThan(Present, LeaderPoint.Inexactness) == true)
        {
            better[searching].AddRange(ended.Best.Point);
        }

        if (phase == Phase.Branching && !ended.IsExhaustive)
        {
            search = null;
            phase = Phase.Multistart;
            return null;
        }

        proofs += ended.IsExhaustive ? 1 : 0;
        BeginSearch(searching + 1);
        return null;
    }

    private Finding? Verify()
    {
        if (!turns.IsEquilibrium || (IsAlone && Present is not { IsFeasible: true }))
        {
            return WithoutFeasiblePoint();
        }

        double[] z = turns.Point;
        var claims = Indices.Select(leaders.Length, k => new LeaderClaim(
            leaders[k],
            leaders[k].At(z) is { } at ? PieceSearch.Around(leaders[k], at).Stationary : null,
            better[k].Count > 0 ? [.. better[k][^followers.Size..]] : null
        ));
        var verdict = VerdictOn(IsAlone ? claims[0].Stationary?.Point ?? z : z, claims);

        // The leaders who can gain take turns to move first, so that no one of them keeps a cycle going.
        var known = Array.FindAll(claims, claim => claim.Better is not null);
        double[]? next = known.Length > 0 ? known[restarts % known.Length].Better : verdict.BetterResponses;
        bool followersPassed = verdict.LeaderRegrets.Count > 0;
        bool mayRestart = restarts < (IsAlone ? MostRestartsAlone : MostRestartsOfSeveral);
        if (verdict.Refusal is null && !turns.HasSettled)
        {
            verdict.Refusal = "no leader was seen to gain, but their best responses to each other do not settle";
            next = z;
        }

        if (verdict.Refusal is not null && followersPassed && next is not null && mayRestart)
        {
            run.Trace?.Restart(verdict.Refusal);
            restarts++;
            turns.Restart(next);
            phase = Phase.Turns;
            return null;
        }

        bool mayDiverge = IsAlone && verdict is { Refusal: not null, Optimality: Optimality.Global };
        return mayDiverge && Divergence(z) is { } message
            ? Ended(SolveStatus.Diverged, message)
            : findings.Of(verdict, isExhaustive: proofs == leaders.Length);
    }

    private Verdict VerdictOn(double[] z, LeaderClaim[] claims)
    {
        followers.Hold(z);
        var (problem, system) = (followers.Run.Problem, followers.System);
        bool isConvex = OwnHessians.ProveConvex(problem, system, z);
        var candidate = new Candidate
        {
            Solution = new OneStagePoint(followers.Run, z, system.Samples, []),
            IsConvex = isConvex,
            SearchesResponses = isThorough && !isConvex,
            Leaders = claims,
            SeeksOtherResponses = isThorough,
        };
        return Verifier.Verify(followers.Run, candidate);
    }

    /// <summary>Where the followers are convex, a ray within one piece is a ray of equilibria.</summary>
    private string? Divergence(double[] z)
    {
        var program = leaders[0].Program;
        program.Restrict(followers.SidesAt(z).Sides, z);
        return
            !program.HasRandomConstraints && BranchAndBound.Solve(leaders[0]) is { Status: SolveStatus.Diverged } found
            ? found.Message
            : null;
    }

    /// <summary>
    /// If the followers' conditions are linear and cannot hold even without complementarity, that is a proof.
    /// </summary>
    private Finding WithoutFeasiblePoint()
    {
        var program = leaders[0].Program;
        program.Relax(turns.Point);
        bool isProved =
            IsAlone
            && followers.System.IsAffine
            && !program.HasRandomConstraints
            && BranchAndBound.Solve(leaders[0]).Status == SolveStatus.Infeasible;
        return isProved
            ? Ended(SolveStatus.Infeasible, NoFeasibleDecision("there is no decision"))
            : Ended(SolveStatus.Stopped, NoFeasibleDecision("no decision was found"));
    }

    private string NoFeasibleDecision(string opening) =>
        turns.IsEquilibrium
            ? $"{opening} under which the followers' equilibrium meets the constraints of the leader {leaders[0].Name}"
            : $"{opening} under which the followers have an equilibrium, and the leader's objective and constraints are defined and met";

    private Finding Ended(SolveStatus status, string message) => findings.Unverified(status, turns.Point, message);
}
