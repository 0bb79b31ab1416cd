using Equilibria.Sampling.Plans;

namespace Equilibria.Problems.Tails;

/// <summary>Puts linked discrete inputs into groups whose outcomes are summed, as far as their number allows.</summary>
internal sealed class DiscreteGroups
{
    /// <summary>Each of a round's sets must hold them all, which is then at most 2 million samples.</summary>
    private const double MostJointOutcomes = 1 << 17;

    /// <summary>
    /// Past this many, outcomes with a rule and exceptions are better counted, which lists the likeliest.
    /// </summary>
    private const double MostWithRules = 1 << 13;

    /// <summary>Sobol points see an event of this probability well enough.</summary>
    private const double LikeliestOutage = 0.2;

    private readonly Distribution[] laws;

    /// <summary>Groups the discrete inputs.</summary>
    /// <param name="laws">Of all inputs.</param>
    /// <param name="clusters">The inputs that are linked.</param>
    /// <param name="affordable">
    /// The most points that a set should need, where each is costly. Past that, only outage-like inputs are still
    /// summed.
    /// </param>
    public DiscreteGroups(Distribution[] laws, List<int[]> clusters, double affordable = double.PositiveInfinity)
    {
        this.laws = laws;
        foreach (int[] cluster in clusters)
        {
            int[] varying = Array.FindAll(cluster, source => AtomsOf(source).Count > 1);
            if (Outcomes(varying) > affordable)
            {
                bool IsOutage(int source) => AtomsOf(source) is { Count: 2, ExceptionChance: <= LikeliestOutage };
                Array.ForEach(Array.FindAll(varying, source => !IsOutage(source)), LeaveOut);
                varying = Array.FindAll(varying, IsOutage);
            }

            int[] withRules = Array.FindAll(varying, source => AtomsOf(source).HasRule);
            bool listsAll = Outcomes(varying) <= MostJointOutcomes && Outcomes(withRules) <= MostWithRules;
            if (listsAll || withRules.Length < 2)
            {
                List(varying);
            }
            else
            {
                List(Array.FindAll(varying, source => !AtomsOf(source).HasRule));
                Count(withRules);
            }
        }
    }

    public List<InputGroup> Groups { get; } = [];

    /// <summary>The probability of the rarest outcome of an input that is in no group.</summary>
    public double RarestEvent { get; private set; } = 1;

    private Atoms AtomsOf(int source) => laws[source].Atoms!;

    private double Outcomes(int[] sources)
    {
        double product = 1;
        foreach (int source in sources)
        {
            product *= AtomsOf(source).Count;
        }

        return product;
    }

    /// <summary>Those whose outcomes are rarest go first, since a plain sample would most easily miss them.</summary>
    private void List(int[] sources)
    {
        var listed = new List<int>();
        double outcomes = 1;
        foreach (int k in Indices.LargestFirst(sources.Length, k => -AtomsOf(sources[k]).Probabilities[^1]))
        {
            int source = sources[k];
            if (outcomes * AtomsOf(source).Count <= MostJointOutcomes)
            {
                outcomes *= AtomsOf(source).Count;
                listed.Add(source);
            }
            else
            {
                LeaveOut(source);
            }
        }

        if (listed.Count > 0)
        {
            Groups.Add(new ListedOutcomes([.. listed], [.. listed.ConvertAll(AtomsOf)]));
        }
    }

    private void Count(int[] sources)
    {
        var atoms = Array.ConvertAll(sources, AtomsOf);
        if (Outcomes(sources) <= MostWithRules)
        {
            Groups.Add(new ListedOutcomes(sources, atoms));
        }
        else if (CountedExceptions.Fits(atoms))
        {
            Groups.Add(new CountedExceptions(sources, atoms, dimension: laws.Length + Groups.Count));
        }
        else
        {
            Array.ForEach(sources, LeaveOut);
        }
    }

    private void LeaveOut(int source) => RarestEvent = Math.Min(RarestEvent, laws[source].RarestEvent);
}
