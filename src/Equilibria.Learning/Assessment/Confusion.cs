namespace Equilibria.Learning.Assessment;

/// <summary>
/// How many rows of each true class were given each class. A true class past the known ones is always missed.
/// </summary>
internal sealed class Confusion
{
    private readonly int[,] counts;
    private readonly int[] rows;
    private readonly int[] predicted;

    public Confusion(int classes, int[] actual, int[] chosen)
    {
        counts = new int[classes, classes];
        rows = new int[classes];
        predicted = new int[classes];
        int right = 0;
        for (int i = 0; i < actual.Length; i++)
        {
            predicted[chosen[i]]++;
            right += actual[i] == chosen[i] ? 1 : 0;
            if (actual[i] < classes)
            {
                counts[actual[i], chosen[i]]++;
                rows[actual[i]]++;
            }
        }

        Accuracy = (double)right / actual.Length;
    }

    public double Accuracy { get; }

    public int this[int actual, int chosen] => counts[actual, chosen];

    public int Rows(int actual) => rows[actual];

    public double Precision(int k) => (double)counts[k, k] / predicted[k];

    public double Recall(int k) => (double)counts[k, k] / rows[k];
}
