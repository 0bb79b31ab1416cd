using Equilibria.LinearAlgebra;
using Equilibria.Sampling;
using Equilibria.Sampling.Plans;

namespace Equilibria.Problems.Tails;

/// <summary>
/// Plans how to sample some integrands at a point. Discrete inputs are summed, and continuous ones get importance
/// sampling where a scan shows that their tails matter. Each direction of it adds noise to the means that depend on it,
/// so a cluster gets few.
/// </summary>
internal sealed class TailPilot
{
    /// <summary>The instructions that the scan, and the gradients, may each take.</summary>
    private const double Work = 5e7;

    private const int CostOfDraw = 20;

    /// <summary>
    /// A tail matters if it holds this fraction of a variance. A normal input that enters linearly has a tenth there,
    /// and already skews the replicates. It gets importance sampling only in a cluster so small that this costs
    /// nothing.
    /// </summary>
    private const double LeastFractionIfSmall = 0.05;

    private const double LeastFraction = 0.25;

    /// <summary>
    /// The proposal's standard deviation is this fraction of its tail's score, within limits, which puts a twentieth of
    /// the points past it.
    /// </summary>
    private const double ScaleFactorPerScore = 0.6;

    private const double LargestScaleFactor = 4;
    private const double FractionInTail = 0.05;

    /// <summary>Each further direction leaves about this fraction of those points with a weight that counts.</summary>
    private const double EffectiveFraction = 0.25;

    /// <summary>
    /// A tail is provided for if less than this much of its direction lies outside the directions of importance
    /// sampling.
    /// </summary>
    private const double Covered = 0.5;

    /// <summary>
    /// Sets are enlarged for a tail that gets no importance sampling, unless it lies beyond this score.
    /// </summary>
    private const double FarthestPlainTail = 4.5;

    /// <summary>An input dominates a tail if it has more than half of its direction's squared length.</summary>
    private const double DominantEntry = 0.71;

    private readonly Integrands integrands;

    /// <summary>The sources of each cluster that is sampled by importance, and the directions among them.</summary>
    private readonly List<Tilt> tilts = [];
    private readonly List<List<ImportanceDirection>> directionsOfCluster = [];

    /// <summary>The probability of the rarest tail that matters, and that a plain sample must hold.</summary>
    private double rarestEvent = 1;

    public TailPilot(Integrands integrands, double[] point, ulong key)
    {
        this.integrands = integrands;

        if (integrands.Clusters.Count > 0)
        {
            var evaluator = new IntegrandEvaluator(integrands, point);
            Explore(evaluator, key);
            Evaluations = evaluator.Evaluations;
        }

        Plan = PlanFor(integrands);
    }

    public SamplePlan Plan { get; }

    /// <summary>The integrands whose means may be infinite.</summary>
    public List<int> Divergent { get; } = [];

    public long Evaluations { get; }

    /// <summary>The directions that were scanned, cluster after cluster.</summary>
    public List<double[]> Scanned { get; } = [];

    /// <summary>Whether the plan differs from one that knows no tails.</summary>
    public bool HasTails => tilts.Count > 0 || rarestEvent < 1;

    private int MostDirections => integrands.Limits.MostDirections;

    /// <summary>The same plan for a neighbouring model, whose laws may differ a little.</summary>
    public SamplePlan PlanFor(Integrands other) =>
        new(
            [.. other.Discrete.Groups, .. tilts.ConvertAll(tilt => tilt.Sampler(other.Model.Sources))],
            Math.Min(rarestEvent, other.Discrete.RarestEvent)
        );

    /// <summary>Whether another plan already samples by importance wherever this one does, and about as much.</summary>
    public bool IsCoveredBy(TailPilot other) =>
        Plan.LeastCount <= other.Plan.LeastCount
        && Indices.Where(directionsOfCluster.Count, cluster =>
            directionsOfCluster[cluster]
                .Exists(direction => direction.ScaleFactor > 1 && !other.Covers(cluster, direction))
        )
            is [];

    private static double ScaleFactorFor(TailEstimate tail) =>
        Math.Min(LargestScaleFactor, ScaleFactorPerScore * tail.Score);

    /// <summary>The part of a direction that is at right angles to an orthonormal basis.</summary>
    private static double[] Outside(List<double[]> basis, double[] direction)
    {
        double[] rest = [.. direction];
        foreach (double[] unit in basis)
        {
            Kernels.AddScaled(-Kernels.Dot(unit, rest), unit, rest);
        }

        return rest;
    }

    private bool Covers(int cluster, ImportanceDirection wanted) =>
        directionsOfCluster[cluster]
            .Exists(own =>
                own.ScaleFactor > wanted.ScaleFactor - ScaleFactorPerScore
                && ImportanceDirection.AreAlike(own.Direction, wanted.Direction)
            );

    private void Explore(IntegrandEvaluator evaluator, ulong key)
    {
        var clusters = integrands.Clusters;
        double cost = integrands.Cost + (double)CostOfDraw * integrands.Model.Sources.Length;
        int samplesInRound = TailScan.SamplesInRound(integrands);
        int rounds = integrands.Limits.MostScans ?? (int)Math.Max(1, Work / cost / samplesInRound);
        var candidates = new CandidateDirections(
            integrands,
            evaluator,
            largest: (int)Math.Max(rounds * samplesInRound, Work / cost)
        );
        var chosen = Indices.Select(clusters.Count, cluster => candidates.Of(cluster, rounds));
        Array.ForEach(chosen, own => Scanned.AddRange(own.ConvertAll(candidate => candidate.Direction)));
        var scan = new TailScan(integrands, evaluator, chosen, key);
        Divergent.AddRange(scan.Divergent);
        for (int cluster = 0; cluster < clusters.Count; cluster++)
        {
            TailEstimate[] tails = [.. Tails(scan, cluster)];
            if (tails.Length > MostDirections && ByOwnInputs(clusters[cluster], tails) is { } separate)
            {
                directionsOfCluster.Add(separate);
                separate.ForEach(direction => tilts.Add(new(clusters[cluster], [direction])));
                continue;
            }

            var directions = Stretch(tails);
            if (
                directions.Count == 0
                && candidates.AcrossKinks(cluster) is { } across
                && IsWorthTurning(cluster, across)
            )
            {
                directions.Add(new(across, ScaleFactor: 1));
            }

            directionsOfCluster.Add(directions);
            if (directions.Count > 0)
            {
                tilts.Add(new(clusters[cluster], directions));
            }
        }
    }

    /// <summary>The tails that matter, the weightiest first.</summary>
    private IEnumerable<TailEstimate> Tails(TailScan scan, int cluster)
    {
        double least =
            integrands.Clusters[cluster].Length <= integrands.Limits.LargestSmallCluster
                ? LeastFractionIfSmall
                : LeastFraction;
        bool mayHideTail = scan.HasConstantIntegrand(cluster);
        TailEstimate[] estimates = [.. scan.Of(cluster)];
        foreach (int k in Indices.LargestFirst(estimates.Length, k => estimates[k].VarianceFraction))
        {
            var tail = estimates[k];
            bool crossesFarOut = tail.Crossing > TailProfile.TailStart && double.IsFinite(tail.Crossing);
            if (tail.VarianceFraction >= least)
            {
                yield return tail;
            }
            else if (mayHideTail && crossesFarOut)
            {
                yield return tail with
                {
                    Score = tail.Crossing,
                };
            }
        }
    }

    /// <summary>
    /// Many shops with a common factor have a tail each. Importance sampling of the one input that dominates each tail
    /// serves them all, if no mean depends on more than a few such inputs. Null otherwise.
    /// </summary>
    private List<ImportanceDirection>? ByOwnInputs(int[] cluster, TailEstimate[] tails)
    {
        var scaleFactors = new double[cluster.Length];
        foreach (var tail in tails)
        {
            int dominant = Array.FindIndex(tail.Direction, entry => Math.Abs(entry) >= DominantEntry);
            if (dominant < 0 || tail.IsUndefined)
            {
                return null;
            }

            scaleFactors[dominant] = Math.Max(scaleFactors[dominant], ScaleFactorFor(tail));
        }

        var directions = new List<ImportanceDirection>();
        foreach (int dominant in Indices.Where(cluster.Length, input => scaleFactors[input] > 0))
        {
            directions.Add(
                new(Indices.Select(cluster.Length, input => input == dominant ? 1.0 : 0), scaleFactors[dominant])
            );
        }

        var samplers = directions.ConvertAll(direction =>
            new Tilt(cluster, [direction]).Sampler(integrands.Model.Sources)
        );
        return integrands.MostWeights(new SamplePlan(samplers, rarestEvent: 1)) <= MostDirections ? directions : null;
    }

    /// <summary>
    /// Where there are too many tails, importance sampling of one that is no weightier than the rest together only adds
    /// noise.
    /// </summary>
    private List<ImportanceDirection> Stretch(TailEstimate[] tails)
    {
        double leftOver = 0;
        for (int k = MostDirections; k < tails.Length; k++)
        {
            leftOver += tails[k].VarianceFraction;
        }
        var directions = new List<ImportanceDirection>();
        var basis = new List<double[]>();
        foreach (var tail in tails)
        {
            double[] rest = Outside(basis, tail.Direction);
            double length = Kernels.Norm(rest);
            if (length < Covered)
            {
                continue;
            }

            if (directions.Count < MostDirections && tail.VarianceFraction >= leftOver && !tail.IsUndefined)
            {
                Kernels.Scale(1 / length, rest);
                basis.Add(rest);
                directions.Add(new(tail.Direction, ScaleFactorFor(tail)));
            }
            else if (tail.Score <= FarthestPlainTail)
            {
                rarestEvent = Math.Min(rarestEvent, StandardNormal.Cdf(-tail.Score));
            }
        }

        if (directions.Count > 0)
        {
            rarestEvent = Math.Min(rarestEvent, FractionInTail * Math.Pow(EffectiveFraction, directions.Count - 1));
        }

        return directions;
    }

    /// <summary>Other laws are slow to draw by their scores, and their kinks are not flat in them.</summary>
    private bool IsWorthTurning(int cluster, double[] direction)
    {
        int[] sources = integrands.Clusters[cluster];
        int[] involved = Indices.Where(sources.Length, input => direction[input] != 0);
        return involved.Length > 1
            && Array.TrueForAll(involved, input => integrands.Model.Sources[sources[input]].IsScored);
    }

    private sealed record Tilt(int[] Cluster, List<ImportanceDirection> Directions)
    {
        /// <summary>Over only the inputs that some direction involves.</summary>
        public ImportanceSampler Sampler(Distribution[] laws)
        {
            int[] inputs = Indices.Where(Cluster.Length, input =>
                Directions.Exists(each => each.Direction[input] != 0)
            );
            int[] sources = Array.ConvertAll(inputs, input => Cluster[input]);
            var restricted = Directions.ConvertAll(each =>
                each with
                {
                    Direction = Array.ConvertAll(inputs, input => each.Direction[input]),
                }
            );
            return new(sources, Array.ConvertAll(sources, source => laws[source]), restricted);
        }
    }
}
