namespace Equilibria.Learning.Files.Features;

/// <summary>
/// What is to be predicted of each training row: a class, or for a regression, which has no classes, a value.
/// </summary>
internal sealed record Targets(string[] Classes, int[] ClassOfRow, double[] Values)
{
    public bool IsRegression => Classes.Length == 0;

    public int Rows => IsRegression ? Values.Length : ClassOfRow.Length;

    /// <summary>One SVM for a regression or two classes, and else one for each class against the rest.</summary>
    public int Machines => Classes.Length > 2 ? Classes.Length : 1;

    public static Targets Of(double[] values) => new([], [], values);

    public static Targets Of(string[] labels, bool areCodes, string path, string column, List<string> warnings)
    {
        var classes = Labels.Sorted(labels, areCodes, path);
        int[] classOfRow = Array.ConvertAll(labels, classes.Intern);
        warnings.AddRange(DataWarnings.OfClasses(classes, classOfRow, column));
        return new([.. classes.Names], classOfRow, []);
    }

    /// <summary>The label that one of the SVMs sees.</summary>
    public double Label(int row, int machine)
    {
        if (IsRegression)
        {
            return Values[row];
        }

        return ClassOfRow[row] == (Machines == 1 ? 1 : machine) ? 1 : -1;
    }

    /// <summary>The weights, rescaled class by class so that every class has the same sum.</summary>
    public double[] Balance(double[] weights)
    {
        var sums = new double[Classes.Length];
        for (int i = 0; i < weights.Length; i++)
        {
            sums[ClassOfRow[i]] += weights[i];
        }

        return [.. weights.Select((weight, i) => weight / sums[ClassOfRow[i]])];
    }
}
