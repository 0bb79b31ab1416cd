using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto;

/// <summary>
/// What a run takes over from a checkpoint of format 1, whose Newton method had another state: the best point, and how
/// far the sampling had come.
/// </summary>
/// <param name="Point">The variables and then the multipliers.</param>
/// <param name="Stage">The number of the last stage of samples.</param>
/// <param name="Count">The samples in each of its replicates; 0 before the first.</param>
internal sealed record FirstFormatState(double[] Point, int Stage, long Count)
{
    public static FirstFormatState Read(Archive archive, Problem problem)
    {
        int size = problem.Dimension + problem.Model.Constraints.Length;
        double[] start = Take<double>(archive, problem.Dimension);

        // The model's sample size; the phase, and the counts of models, restarts and divergences.
        Take<long>(archive, 1);
        bool hadBegun = Take<int>(archive, 4)[0] > 0;

        // Two numbers for each kink and a bandwidth; two arrays of scales, the proximal centre, and the unprojected
        // point.
        Take<double>(archive, 2 * problem.Kinks.Count + 1 + 4 * size);
        double[] newton = Take<double>(archive, size);

        // Three more arrays of the iterate, and the path's settings, counts and flag.
        Take<double>(archive, 3 * size + 6);
        Take<byte>(archive, 4 * sizeof(int) + sizeof(bool));
        double[] point = hadBegun ? newton : [.. start, .. new double[size - start.Length]];
        return problem.IsSampled ? ReadRefinement(archive, point) : new(point, 0, 0);
    }

    private static FirstFormatState ReadRefinement(Archive archive, double[] newton)
    {
        // Four working arrays; the point; its half-widths, sixteen replicates, and five measures.
        Take<double>(archive, 4 * newton.Length);
        double[] refined = Take<double>(archive, newton.Length);
        Take<double>(archive, 17 * newton.Length + 5);
        long count = Take<long>(archive, 2)[0];
        int stage = Take<int>(archive, 6)[0];
        return new(count > 0 ? refined : newton, stage, count);
    }

    private static T[] Take<T>(Archive archive, int count)
        where T : unmanaged
    {
        var values = new T[count];
        archive.Transfer(values);
        return values;
    }
}
