namespace Equilibria;

/// <summary>
/// Your own simulator, as the sampled map G(x, ξ) of a variational inequality: find x in the set with ⟨E[G(x, ξ)], y −
/// x⟩ ≥ 0 for every y in it.
/// </summary>
/// <remarks>For a game, entry i of G is the derivative of the cost of the player who owns x[i], by x[i].</remarks>
public interface ISampledMap
{
    /// <summary>Writes one sample of the map. Several threads may call this at once.</summary>
    /// <param name="point">
    /// x. It keeps to the set's bounds (unless smoothing is on), but not always to its other constraints; write NaN
    /// where the map is undefined.
    /// </param>
    /// <param name="random">
    /// The only source of randomness to use. The solver replays it to compare two points under the same sample.
    /// </param>
    /// <param name="result">Receives G(x, ξ). It starts as zeros.</param>
    void Sample(ReadOnlySpan<double> point, RandomSequence random, Span<double> result);
}
