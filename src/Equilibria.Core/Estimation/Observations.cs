using Equilibria.Batches;
using Equilibria.Data;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using static System.FormattableString;

namespace Equilibria.Estimation;

/// <summary>The data of a fit: rows that set some parameters, and what was observed of some figures in each.</summary>
internal sealed class Observations
{
    /// <summary>
    /// From rows of numbers, in which NaN is an empty cell. A row that lacks an input, or observes nothing, is left
    /// out.
    /// </summary>
    /// <param name="match">What the columns are.</param>
    /// <param name="rows">For each row, the values of its inputs and then of its observed columns.</param>
    /// <param name="origin">Where they are from, for messages.</param>
    /// <exception cref="InputException">Nothing is observed.</exception>
    public Observations(ColumnMatch match, IEnumerable<double[]> rows, string origin)
    {
        match.RequireObserved();
        InputKeys = match.InputKeys;
        Figures = [.. match.Observed.Select(column => column.Figure)];
        Warnings = [.. match.Warnings];
        int incomplete = 0;
        foreach (double[] row in rows)
        {
            double[] inputs = row[..InputKeys.Length];
            double[] observed = row[InputKeys.Length..];
            if (Array.TrueForAll(observed, double.IsNaN))
            {
                continue;
            }

            if (Array.Exists(inputs, double.IsNaN))
            {
                incomplete++;
                continue;
            }

            Inputs.Add(inputs);
            Values.Add(observed);
        }

        if (Count == 0)
        {
            throw new InputException(origin, "no row has both its inputs and something observed");
        }

        Warnings.AddRange(
            incomplete > 0 ? [Invariant($"{incomplete:N0} rows are left out, since an input is empty in each")] : []
        );
    }

    public string[] InputKeys { get; }

    public Figure[] Figures { get; }

    public List<double[]> Inputs { get; } = [];

    /// <summary>For each row and figure; NaN where nothing was observed.</summary>
    public List<double[]> Values { get; } = [];

    public List<string> Warnings { get; }

    public int Count => Values.Count;

    /// <summary></summary>
    /// <exception cref="InputException">The file has a mistake, or does not fit the model.</exception>
    public static Observations Read(FileSource files, string path, Problem problem)
    {
        var table = Table.Load(files, path, Header.Required);
        var match = new ColumnMatch(table.Names, path, problem, observes: true);
        int[] columns = match.Columns;
        var rows = Enumerable
            .Range(0, table.Rows)
            .Select(row =>
                Indices.Select(columns.Length, k =>
                    NumberText.IsMissing(table.Text(row, columns[k]))
                        ? double.NaN
                        : table.Number(row, columns[k], allowInfinity: k < match.Inputs.Count)
                )
            );
        return new(match, rows, path);
    }

    /// <summary>What was observed of one figure.</summary>
    public double[] Column(int figure) => [.. Values.Select(row => row[figure]).Where(value => !double.IsNaN(value))];

    /// <summary>A figure's size in the data: its standard deviation, or else its magnitude, or else 1.</summary>
    public double SpreadOf(int figure)
    {
        // A smaller deviation is what rounding leaves of a constant.
        const double Constant = 1e-9;
        double[] values = Column(figure);
        double magnitude = Kernels.MaxAbs(values);
        double deviation = Math.Sqrt(SquaresAroundMean(values) / Math.Max(1, values.Length));
        if (deviation > Constant * magnitude)
        {
            return deviation;
        }

        return magnitude > 0 ? magnitude : 1;
    }

    public static double SquaresAroundMean(double[] values)
    {
        double mean = Kernels.Sum(values) / Math.Max(1, values.Length);
        return Kernels.Sum(Array.ConvertAll(values, value => (value - mean) * (value - mean)));
    }

    public void AddTo(Fingerprint print)
    {
        print.AddText(string.Join('\n', [.. InputKeys, .. Figures.Select(figure => figure.Key)]));
        Inputs.ForEach(row => print.Add<double>(row));
        Values.ForEach(row => print.Add<double>(row));
    }
}
