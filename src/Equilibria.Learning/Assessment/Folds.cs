using Equilibria.Learning.Files.Features;
using Equilibria.Learning.Training;

namespace Equilibria.Learning.Assessment;

/// <summary>
/// The rows, shuffled and dealt out in turn, class by class, so that each fold has its fraction of each.
/// </summary>
internal sealed class Folds
{
    private readonly int[] foldOfRow = [];

    public Folds(Targets targets, int count, long seed)
    {
        Count = count;
        if (count == 0)
        {
            return;
        }

        var order = new int[targets.Rows];
        Shuffle.Fresh(order, new RandomSequence(seed).Key);
        foldOfRow = new int[order.Length];
        foreach (var (turn, row) in order.OrderBy(row => targets.IsRegression ? 0 : targets.ClassOfRow[row]).Index())
        {
            foldOfRow[row] = turn % count;
        }
    }

    public int Count { get; }

    public int this[int row] => foldOfRow[row];

    public IEnumerable<int> Rows(int fold) =>
        Enumerable.Range(0, foldOfRow.Length).Where(row => foldOfRow[row] == fold);
}
