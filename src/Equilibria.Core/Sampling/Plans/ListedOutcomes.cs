using Equilibria.LinearAlgebra;

namespace Equilibria.Sampling.Plans;

/// <summary>Discrete inputs of which every joint outcome is in every set, with exactly its probability.</summary>
internal sealed class ListedOutcomes : InputGroup
{
    private readonly Atoms[] atoms;
    private readonly Strata strata;

    public ListedOutcomes(int[] sources, Atoms[] atoms)
        : base(sources)
    {
        this.atoms = atoms;

        // An outcome's number has a digit for each source, the last source's lowest.
        double[] probabilities = [1];
        foreach (var input in atoms)
        {
            double[] joint = probabilities;
            probabilities = Indices.Select(joint.Length * input.Count, k =>
                joint[k / input.Count] * input.Probabilities[k % input.Count]
            );
        }

        strata = new Strata(probabilities, Kernels.Filled(probabilities.Length, 1.0 / probabilities.Length));
    }

    public override long LeastCount => strata.LeastCount;

    public override void Draw(in PointBlock block, Span<double> rows)
    {
        var outcomes = Row(rows, 0, block);
        block.Fill(Sources[0], outcomes);
        strata.Assign(block.Count, outcomes, Row(rows, atoms.Length, block));
        for (int k = 0; k < block.Length; k++)
        {
            int rest = (int)outcomes[k];
            for (int input = atoms.Length - 1; input >= 0; input--)
            {
                (rest, int digit) = Math.DivRem(rest, atoms[input].Count);
                rows[input * block.Length + k] = atoms[input].Values[digit];
            }
        }
    }
}
