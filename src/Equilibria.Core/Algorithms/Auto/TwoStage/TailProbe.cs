using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Sampling.Plans;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// Looks far into the continuous inputs' tails, at a rough first stage, by solving the recourse there. It looks along
/// each input, and along the directions in which several together raise a cost or use up some slack. A tail that
/// carries much of the variance of the first stage's map or of an outcome is then sampled wider. One with no feasible
/// recourse binds the first stage, so every sample gets a scenario from it.
/// </summary>
internal sealed class TailProbe
{
    /// <summary>Normal scores, the middle first and then outwards on both sides.</summary>
    private static readonly double[] Scores = [0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, -6, 6];

    /// <summary>The position in <see cref="Scores"/> at which the tails begin.</summary>
    private const int TailStart = 5;

    /// <summary>
    /// A tail matters if it holds this share of a variance. Of a normal input that enters linearly it holds 8%.
    /// </summary>
    private const double LeastShare = 0.25;

    /// <summary>A widening is this share of the score at which its tail weighs most, as in one stage.</summary>
    private const double WideningPerScore = 0.6;

    private const int MostBearings = 4;
    private const int MostJointDirections = 12;

    /// <summary>A direction is provided for if less than this much of it lies outside those that are widened.</summary>
    private const double Covered = 0.5;

    /// <summary>With more inputs, only the first are looked along singly.</summary>
    private const int MostInputs = 200;

    /// <summary>A change below this share of a value is the solver's.</summary>
    private const double Noise = 1e-7;

    private readonly ScenarioModel model;
    private readonly double[] first;
    private readonly ComputePool pool;

    /// <summary>The columns of draws whose laws are continuous.</summary>
    private readonly int[] inputs;

    private readonly List<(double[] Direction, double Share, double Score)> tails = [];

    public TailProbe(ScenarioModel model, double[] first, ComputePool pool)
    {
        this.model = model;
        this.first = first;
        this.pool = pool;
        inputs = Indices.Where(model.Sources.Count, column => model.Model.Sources[model.Sources[column]].Atoms is null);

        double[][] slopes = Indices.Select(Math.Min(MostInputs, inputs.Length), input =>
            Look(Indices.Select(inputs.Length, k => k == input ? 1.0 : 0), mayWiden: true)
        );
        foreach (double[] direction in JointDirections(slopes))
        {
            Look(direction, mayWiden: true);

            // Laws that end are at their worst in a corner.
            Look(Array.ConvertAll(direction, entry => (double)Math.Sign(entry)), mayWiden: false);
        }

        Directions = Choose();
    }

    public List<ImportanceDirection> Directions { get; }

    /// <summary>The directions in which a tail carries much of some variance, whether or not it is widened.</summary>
    public IEnumerable<double[]> TailDirections => tails.Select(tail => tail.Direction).Distinct();

    /// <summary>
    /// The directions, in the continuous inputs' scores, far along which there was no feasible recourse.
    /// </summary>
    public List<double[]> Limits { get; } = [];

    /// <summary>The continuous inputs, as a model's sources.</summary>
    public int[] Sources => Array.ConvertAll(inputs, column => model.Sources[column]);

    /// <summary>
    /// The draws at some scores of the continuous inputs, with each discrete one at its likeliest value.
    /// </summary>
    public double[] DrawsAt(ScenarioModel of, double[] direction, double score) =>
        Indices.Select(of.Sources.Count, column =>
        {
            var law = of.Model.Sources[of.Sources[column]];
            if (law.Atoms is { } atoms)
            {
                return atoms.Values[0];
            }

            Span<double> value = [score * direction[Array.IndexOf(inputs, column)]];
            law.FromScores(value);
            return value[0];
        });

    /// <summary>The unlike gradients that involve several inputs, given every value's slope along each input.</summary>
    private List<double[]> JointDirections(double[][] slopes)
    {
        var directions = new List<double[]>();
        for (int value = 0; value < slopes.FirstOrDefault()?.Length && directions.Count < MostJointDirections; value++)
        {
            double[] gradient = Indices.Select(inputs.Length, input =>
                input < slopes.Length ? slopes[input][value] : 0
            );
            Kernels.Scale(1 / Kernels.Norm(gradient), gradient);
            bool isJoint = Indices.Where(gradient.Length, input => Math.Abs(gradient[input]) > 0).Length > 1;
            if (isJoint && !directions.Exists(known => ImportanceDirection.AreAlike(known, gradient)))
            {
                directions.Add(gradient);
            }
        }

        return directions;
    }

    /// <summary>
    /// Notes the tails along a direction. Returns how each outcome, and then each row, rises along it.
    /// </summary>
    private double[] Look(double[] direction, bool mayWiden)
    {
        var scenarios = Scenarios.Listed(
            Array.ConvertAll(Scores, score => DrawsAt(model, direction, score)),
            Array.ConvertAll(Scores, Density)
        );
        var responses = new RecourseSolutions(model, scenarios, first, pool);
        foreach (
            int side in responses.Unsolved.Select(row => Math.Sign(Scores[row])).Distinct().Where(side => side != 0)
        )
        {
            Limits.Add(Array.ConvertAll(direction, entry => side * entry));
        }

        var outcomes = responses.Point.Evaluate(model.Integrands);
        double[][] costs = Indices.Select(outcomes.Columns, outcomes.Column);
        double[][] rows = Indices.Select(responses.Values.Columns, responses.Values.Column);
        foreach (double[] values in mayWiden ? costs.Concat(rows[model.Conditions.Recourse..]) : [])
        {
            NoteTail(direction, values);
        }

        return [.. costs.Concat(rows).Select(values => Change(values[1], values[2]))];
    }

    /// <summary>Zero if it is only the solver's noise, or undefined.</summary>
    private static double Change(double from, double to) =>
        Math.Abs(to - from) > Noise * (1 + Math.Abs(from)) ? to - from : 0;

    private static double Density(double score) => Math.Exp(-score * score / 2);

    private void NoteTail(double[] direction, double[] values)
    {
        double[] variances = Indices.Select(Scores.Length, k =>
            Density(Scores[k]) * Math.Pow(Change(values[0], values[k]), 2)
        );
        double share = Kernels.Sum(variances.AsSpan(TailStart)) / Kernels.Sum(variances);
        if (share >= LeastShare)
        {
            int peak = TailStart + Indices.LargestFirst(Scores.Length - TailStart, k => variances[TailStart + k])[0];
            tails.Add((direction, share, Math.Abs(Scores[peak])));
        }
    }

    /// <summary>
    /// The weightiest tails that are not alike. Among equals, the one that is reached soonest weighs most.
    /// </summary>
    private List<ImportanceDirection> Choose()
    {
        var bearings = new List<ImportanceDirection>();
        var basis = new List<double[]>();
        foreach (int k in Indices.LargestFirst(tails.Count, k => tails[k].Share / tails[k].Score))
        {
            double[] rest = [.. tails[k].Direction];
            basis.ForEach(unit => Kernels.AddScaled(-Kernels.Dot(unit, rest), unit, rest));
            double length = Kernels.Norm(rest);
            if (length >= Covered && bearings.Count < MostBearings)
            {
                Kernels.Scale(1 / length, rest);
                basis.Add(rest);
                double farthest = tails.Where(tail => tail.Direction == tails[k].Direction).Max(tail => tail.Score);
                bearings.Add(new(tails[k].Direction, WideningPerScore * farthest));
            }
        }

        return bearings;
    }
}
