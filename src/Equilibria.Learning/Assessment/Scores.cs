namespace Equilibria.Learning.Assessment;

/// <summary>Each SVM's score of each row.</summary>
internal sealed record Scores(double[][] ByMachine)
{
    public int Rows => ByMachine[0].Length;

    /// <summary>The class with the highest score. With two classes, the first has a score of zero.</summary>
    public int Chosen(int row)
    {
        if (ByMachine.Length == 1)
        {
            return ByMachine[0][row] > 0 ? 1 : 0;
        }

        int best = 0;
        for (int k = 1; k < ByMachine.Length; k++)
        {
            best = ByMachine[k][row] > ByMachine[best][row] ? k : best;
        }

        return best;
    }

    public int[] Chosen() => [.. Enumerable.Range(0, Rows).Select(Chosen)];
}
