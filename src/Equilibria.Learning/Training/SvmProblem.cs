namespace Equilibria.Learning.Training;

/// <summary>
/// What is minimized: ½‖w‖² + the examples' losses, which is the objective over λ. The last entry of w is the bias. For
/// regression the labels are measured from their mean, <paramref name="Centre"/>, so that regularizing the bias does
/// not drag predictions towards zero.
/// </summary>
internal sealed record SvmProblem(
    int Features,
    long Rows,
    double Lambda,
    double BiasFeature,
    bool IsRegression,
    double Epsilon,
    double Centre,
    double PositiveCost,
    double NegativeCost
)
{
    public Example Example(Row row, double label, double weight)
    {
        double upper = weight * PositiveCost;
        double lower = -weight * NegativeCost;
        if (IsRegression)
        {
            return new()
            {
                Row = row,
                Target = label - Centre,
                Lower = lower,
                Upper = upper,
            };
        }

        return label > 0
            ? new()
            {
                Row = row,
                Target = 1,
                Upper = upper,
            }
            : new()
            {
                Row = row,
                Target = -1,
                Lower = lower,
            };
    }

    public unsafe double Score(in Row row, double* w) => row.Dot(w) + w[Features];

    public unsafe void Add(in Row row, double factor, double* w)
    {
        row.AddTo(w, factor);
        w[Features] += factor * BiasFeature;
    }

    /// <summary>With the bias feature. It is found when it is first needed.</summary>
    public double SquaredNorm(ref Example example)
    {
        // A row of zeros is divided by its norm too.
        const double Least = 1e-200;
        if (example.SquaredNorm == 0)
        {
            example.SquaredNorm = Math.Max(example.Row.SquaredNorm() + BiasFeature, Least);
        }

        return example.SquaredNorm;
    }

    /// <summary>An example's part of the dual objective, Σ(β·Target − ε|β|) − ½‖Σβx‖².</summary>
    public double Credit(in Example example, double dual) => dual * example.Target - Epsilon * Math.Abs(dual);
}
