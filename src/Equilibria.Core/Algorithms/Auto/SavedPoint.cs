using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto;

/// <summary>What any release can go on from, whatever its solver keeps.</summary>
/// <param name="Point">
/// The stated variables, and then their multipliers if those are known. Recourse is given as its mean.
/// </param>
/// <param name="Round">The number of the last round of sampling.</param>
/// <param name="Samples">The samples in each of its replicates; 0 before the first.</param>
internal sealed record SavedPoint(double[] Point, int Round = 0, long Samples = 0)
{
    /// <summary>Writes this to a checkpoint, or returns the one that is read from it.</summary>
    public SavedPoint Transfer(Archive archive)
    {
        List<double> point = [.. Point];
        var (_, round, samples) = this;
        archive.Transfer("point", point);
        archive.Transfer("round", ref round);
        archive.Transfer("samples", ref samples);
        return new([.. point], round, samples);
    }
}
