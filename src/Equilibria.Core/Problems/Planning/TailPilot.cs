using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;
using Equilibria.Sampling.Plans;

namespace Equilibria.Problems.Planning;

/// <summary>
/// Plans how to sample some integrands at a point. Discrete inputs are summed, and continuous ones are widened where a
/// scan shows that their tails matter. Each widening adds noise to the means that depend on it, so a cluster gets few.
/// </summary>
internal sealed class TailPilot
{
    /// <summary>The instructions that the scan, and the gradients, may each take.</summary>
    private const double Work = 5e7;

    private const int CostOfDraw = 20;
    private const int MostBearings = 6;

    /// <summary>
    /// A tail matters if it holds this share of a variance. A normal input that enters linearly has a tenth there, and
    /// already skews the replicates. It is widened only in a cluster so small that this costs nothing.
    /// </summary>
    private const double LeastShareIfAlone = 0.05;

    private const double LeastShare = 0.25;
    private const int SmallCluster = 2;

    /// <summary>
    /// A widening is this share of its tail's score, within limits, which puts a twentieth of the points past it.
    /// </summary>
    private const double WideningPerScore = 0.6;

    private const double MostWidening = 4;
    private const double ShareInTail = 0.05;

    /// <summary>Each further widening leaves about this share of those points with a weight that counts.</summary>
    private const double ShareAfterWidening = 0.25;

    /// <summary>
    /// A tail is provided for if less than this much of its direction lies outside those that are widened.
    /// </summary>
    private const double Covered = 0.5;

    /// <summary>Sets are enlarged for a tail that could not be widened, unless it lies beyond this score.</summary>
    private const double FarthestPlainTail = 4.5;

    /// <summary>An input leads a tail if it has more than half of its direction's squared length.</summary>
    private const double LeastLead = 0.71;

    private readonly Integrands integrands;
    private readonly List<InputGroup> groups = [];
    private readonly List<List<Bearing>> bearingsOfCluster = [];
    private double rarestEvent;

    public TailPilot(Integrands integrands, double[] point, ulong key)
    {
        this.integrands = integrands;
        groups.AddRange(integrands.Discrete.Groups);
        rarestEvent = integrands.Discrete.RarestEvent;
        if (integrands.Continuous.Clusters.Count > 0)
        {
            var prober = new Prober(integrands, point);
            Explore(prober, key);
            Evaluations = prober.Evaluations;
        }

        Plan = new SamplePlan(groups, rarestEvent);
    }

    public SamplePlan Plan { get; }

    /// <summary>The integrands whose means may be infinite.</summary>
    public List<int> Endless { get; } = [];

    public long Evaluations { get; }

    /// <summary>Whether another plan already widens everything that this one does, and about as much.</summary>
    public bool IsCoveredBy(TailPilot other) =>
        Plan.LeastCount <= other.Plan.LeastCount
        && Indices.Where(bearingsOfCluster.Count, cluster =>
            bearingsOfCluster[cluster].Exists(bearing => bearing.Widening > 1 && !other.Widens(cluster, bearing))
        )
            is [];

    private static double WideningFor(Sighting tail) => Math.Min(MostWidening, WideningPerScore * tail.Place);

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

    private bool Widens(int cluster, Bearing wanted) =>
        bearingsOfCluster[cluster]
            .Exists(own =>
                own.Widening > wanted.Widening - WideningPerScore && Bearing.AreAlike(own.Direction, wanted.Direction)
            );

    private void Explore(Prober prober, ulong key)
    {
        var clusters = integrands.Continuous.Clusters;
        double cost = integrands.Program.Cost + (double)CostOfDraw * integrands.Model.Sources.Length;
        int rounds = (int)Math.Max(1, Work / cost / TailScan.SamplesInRound);
        var leads = new Leads(integrands, prober, largest: (int)Math.Max(TailScan.SamplesInRound, Work / cost));
        var scan = new TailScan(
            integrands,
            prober,
            Indices.Select(clusters.Count, cluster => leads.Of(cluster, rounds)),
            key
        );
        Endless.AddRange(scan.Endless);
        for (int cluster = 0; cluster < clusters.Count; cluster++)
        {
            Sighting[] tails = [.. Tails(scan, cluster)];
            if (tails.Length > MostBearings && ByOwnInputs(clusters[cluster], tails) is { } separate)
            {
                bearingsOfCluster.Add(separate);
                groups.AddRange(separate.Select(bearing => GroupOf(clusters[cluster], [bearing])));
                continue;
            }

            var bearings = Widen(tails);
            if (bearings.Count == 0 && leads.AcrossKinks(cluster) is { } across && IsWorthTurning(cluster, across))
            {
                bearings.Add(new(across, Widening: 1));
            }

            bearingsOfCluster.Add(bearings);
            if (bearings.Count > 0)
            {
                groups.Add(GroupOf(clusters[cluster], bearings));
            }
        }
    }

    /// <summary>The tails that matter, the weightiest first.</summary>
    private IEnumerable<Sighting> Tails(TailScan scan, int cluster)
    {
        double least = integrands.Continuous.Clusters[cluster].Length <= SmallCluster ? LeastShareIfAlone : LeastShare;
        bool mayHideTail = scan.HasSilentIntegrand(cluster);
        Sighting[] sightings = [.. scan.Of(cluster)];
        foreach (int k in Indices.LargestFirst(sightings.Length, k => sightings[k].Share))
        {
            var sighting = sightings[k];
            bool crossesFarOut = sighting.Crossing > Profile.TailStart && double.IsFinite(sighting.Crossing);
            if (sighting.Share >= least)
            {
                yield return sighting;
            }
            else if (mayHideTail && crossesFarOut)
            {
                yield return sighting with
                {
                    Place = sighting.Crossing,
                };
            }
        }
    }

    /// <summary>
    /// Many shops with a common factor have a tail each. Widening the one input that leads each tail serves them all,
    /// if no mean depends on more than a few such inputs. Null otherwise.
    /// </summary>
    private List<Bearing>? ByOwnInputs(int[] cluster, Sighting[] tails)
    {
        var widenings = new double[cluster.Length];
        foreach (var tail in tails)
        {
            int leader = Array.FindIndex(tail.Direction, entry => Math.Abs(entry) >= LeastLead);
            if (leader < 0 || tail.IsUndefined)
            {
                return null;
            }

            widenings[leader] = Math.Max(widenings[leader], WideningFor(tail));
        }

        var bearings = new List<Bearing>();
        foreach (int leader in Indices.Where(cluster.Length, input => widenings[input] > 0))
        {
            bearings.Add(new(Indices.Select(cluster.Length, input => input == leader ? 1.0 : 0), widenings[leader]));
        }

        var plan = new SamplePlan(bearings.Select(bearing => GroupOf(cluster, [bearing])), rarestEvent: 1);
        return new OutputWeights(integrands.Model.Graph, integrands.Nodes, plan).MostGroups <= MostBearings
            ? bearings
            : null;
    }

    /// <summary>
    /// Where there are too many tails, widening one that is no weightier than the rest together only adds noise.
    /// </summary>
    private List<Bearing> Widen(Sighting[] tails)
    {
        double leftOver = 0;
        for (int k = MostBearings; k < tails.Length; k++)
        {
            leftOver += tails[k].Share;
        }
        var bearings = new List<Bearing>();
        var basis = new List<double[]>();
        foreach (var tail in tails)
        {
            double[] rest = Outside(basis, tail.Direction);
            double length = Kernels.Norm(rest);
            if (length < Covered)
            {
                continue;
            }

            if (bearings.Count < MostBearings && tail.Share >= leftOver && !tail.IsUndefined)
            {
                Kernels.Scale(1 / length, rest);
                basis.Add(rest);
                bearings.Add(new(tail.Direction, WideningFor(tail)));
            }
            else if (tail.Place <= FarthestPlainTail)
            {
                rarestEvent = Math.Min(rarestEvent, StandardNormal.Cdf(-tail.Place));
            }
        }

        if (bearings.Count > 0)
        {
            rarestEvent = Math.Min(rarestEvent, ShareInTail * Math.Pow(ShareAfterWidening, bearings.Count - 1));
        }

        return bearings;
    }

    /// <summary>Other laws are slow to draw by their scores, and their kinks are not flat in them.</summary>
    private bool IsWorthTurning(int cluster, double[] direction)
    {
        int[] sources = integrands.Continuous.Clusters[cluster];
        int[] involved = Indices.Where(sources.Length, input => direction[input] != 0);
        return involved.Length > 1
            && Array.TrueForAll(involved, input => integrands.Model.Sources[sources[input]].IsScored);
    }

    /// <summary>Only the inputs that some bearing involves.</summary>
    private WidenedInputs GroupOf(int[] cluster, List<Bearing> bearings)
    {
        int[] inputs = Indices.Where(cluster.Length, input =>
            bearings.Exists(bearing => bearing.Direction[input] != 0)
        );
        int[] sources = Array.ConvertAll(inputs, input => cluster[input]);
        return new(
            sources,
            Array.ConvertAll(sources, source => integrands.Model.Sources[source]),
            bearings.Select(bearing =>
                bearing with
                {
                    Direction = Array.ConvertAll(inputs, input => bearing.Direction[input]),
                }
            )
        );
    }
}
