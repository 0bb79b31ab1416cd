using System.Globalization;
using System.Text;
using static System.FormattableString;

namespace Equilibria.Tests.Support;

public enum ModelKind
{
    Linear,
    Penalties,
    Quadratic,
    Curved,
    Complementarity,
    Twins,
    Unbounded,
    UnboundedPenalties,
    Infeasible,
    Unsolvable,
}

/// <summary>
/// A model that is written around a solution which is chosen first, and then put into random units. Variable j is x[j]
/// times its unit, and each row and the objective have a factor of their own.
/// </summary>
internal sealed class MadeUpModel
{
    private readonly Random random;
    private readonly ModelKind kind;
    private readonly double decades;
    private readonly double density;
    private readonly int n;
    private readonly double[] lower;
    private readonly double[] upper;

    /// <summary>The slope that the objective needs for the point to solve the model.</summary>
    private readonly double[] slopes;

    private readonly List<Row> rows = [];
    private readonly List<string> terms = [];
    private readonly StringBuilder text = new();

    /// <summary>
    /// The model has up to <paramref name="largest"/> variables, and its units are within 10 to the power of
    /// ±<paramref name="decades"/>.
    /// </summary>
    public MadeUpModel(ModelKind kind, int seed, int largest, double decades = 6)
    {
        this.kind = kind;
        random = new Random(seed * 31 + (int)kind);
        this.decades = decades * random.Next(3) / 2;
        n = random.Next(Math.Max(2, largest / 4), largest + 1);
        density = Math.Min(1, random.Next(2, 7) / (double)n);
        IsDegenerate = kind != ModelKind.Twins && random.Next(3) == 0;
        Units = Draw(n, Factor);
        Solution = new double[n];
        lower = new double[n];
        upper = new double[n];
        slopes = new double[n];
        int free = Enumerable.Range(0, n).Count(PlaceVariable);
        if (kind is ModelKind.Complementarity or ModelKind.Unsolvable)
        {
            WriteMap();
        }
        else
        {
            WriteProgram(free);
        }
    }

    public string Text => text.ToString();

    /// <summary>A solution, before the change of units.</summary>
    public double[] Solution { get; }

    public double[] Units { get; }

    /// <summary>Whether some bounds and constraints hold with no force, so that there may be other solutions.</summary>
    public bool IsDegenerate { get; }

    public SolveStatus Status =>
        kind switch
        {
            ModelKind.Unbounded or ModelKind.UnboundedPenalties or ModelKind.Unsolvable => SolveStatus.Diverged,
            ModelKind.Infeasible => SolveStatus.Infeasible,
            _ => SolveStatus.Converged,
        };

    /// <summary>
    /// How far a point is from being a solution, by the model's own numbers and before the change of units.
    /// </summary>
    public Func<double[], double> Error { get; private set; }

    /// <summary>What is wrong with a result, or null.</summary>
    public string Fault(SolveResult result)
    {
        if (result.Status != Status)
        {
            return $"{result.Status}: {result.Message}";
        }

        if (result.Status != SolveStatus.Converged)
        {
            return null;
        }

        double[] x = [.. Units.Select((unit, j) => unit * result.Variables[$"x{j}"].Value)];
        x[0] += kind == ModelKind.Twins ? Units[0] * result.Variables["twin"].Value : 0;
        bool warns = result.Warnings.Any(warning => warning.Contains("solution is not unique"));
        double distance = x.Zip(Solution, (a, b) => Math.Abs(a - b)).Max();
        return kind switch
        {
            _ when !(Error(x) < 1e-7) => $"WRONG by {Error(x)}",
            ModelKind.Twins => warns ? null : "no warning of twins",
            _ when distance > 1e-4 && !warns => $"another solution, {distance} away, and no warning",
            not ModelKind.Complementarity when warns && !IsDegenerate => "a false warning",
            _ => null,
        };
    }

    private static double Dot(double[] a, double[] b) => a.Zip(b, (x, y) => x * y).Sum();

    private static double[] Draw(int count, Func<double> next) => [.. Enumerable.Range(0, count).Select(_ => next())];

    private double Factor() => Math.Pow(10, decades * (2 * random.NextDouble() - 1));

    private double Positive() => 0.1 + 3 * random.NextDouble();

    private double Signed() => random.Next(2) == 0 ? Positive() : -Positive();

    private double Force() => IsDegenerate && random.Next(3) == 0 ? 0 : Positive();

    private double[] SparseRow(int surely)
    {
        double[] row = Draw(n, () => random.NextDouble() < density ? Signed() : 0);
        row[surely] = Signed();
        return row;
    }

    /// <summary>Chooses a variable's value and bounds. True if no bound holds it.</summary>
    private bool PlaceVariable(int j)
    {
        int place = j == 0 ? 2 : random.Next(6);
        Solution[j] = place == 0 ? 0 : Signed();
        lower[j] = place switch
        {
            0 or 1 => Solution[j],
            2 or 3 => Solution[j] - Positive(),
            _ => double.NegativeInfinity,
        };
        upper[j] = place switch
        {
            5 => Solution[j],
            1 or 3 => Solution[j] + Positive(),
            _ => double.PositiveInfinity,
        };
        slopes[j] = place switch
        {
            0 or 1 => Force(),
            5 => -Force(),
            _ => 0,
        };
        text.AppendLine(Invariant($"var x{j} in [{Number(lower[j] / Units[j])}, {Number(upper[j] / Units[j])}]"));
        return IsFree(j);
    }

    private bool IsFree(int j) => lower[j] < Solution[j] && Solution[j] < upper[j];

    private static string Number(double value) =>
        double.IsInfinity(value) ? (value > 0 ? "inf" : "-inf") : Invariant($"{value:R}");

    private string Linear(double[] row, double constant, double factor = 1)
    {
        var parts = Enumerable
            .Range(0, n)
            .Where(j => row[j] != 0)
            .Select(j => $"{Number(factor * row[j] * Units[j])} * x{j}");
        return string.Join(" + ", [.. parts, Number(factor * constant)]);
    }

    /// <summary>A direction that the bounds leave open, which always moves the first variable.</summary>
    private double[] OpenDirection() =>
        [
            .. Enumerable
                .Range(0, n)
                .Select(j => j == 0 || (double.IsInfinity(upper[j]) && random.Next(2) == 0) ? Positive() : 0),
        ];

    private void WriteProgram(int free)
    {
        bool isCurved = kind is ModelKind.Quadratic or ModelKind.Curved;
        int[] unheld = [.. Enumerable.Range(0, n).Where(IsFree)];
        int active = isCurved ? random.Next(free + 1) : free;
        foreach (int j in unheld[..active])
        {
            AddRow(SparseRow(j), slack: 0, isEquality: random.Next(4) == 0);
        }

        for (int k = random.Next(n); k > 0; k--)
        {
            AddRow(
                SparseRow(random.Next(n)),
                IsDegenerate && random.Next(3) == 0 ? 0 : Positive(),
                isEquality: false,
                holds: false
            );
        }

        var curves = new List<Func<double[], double>>();
        if (isCurved)
        {
            curves.AddRange(unheld.Select(AddCurve));
        }

        if (Status == SolveStatus.Diverged)
        {
            OpenUp();
        }

        if (Status == SolveStatus.Infeasible)
        {
            Contradict();
        }

        bool usesPenalties = kind is ModelKind.Penalties or ModelKind.UnboundedPenalties;
        foreach (var row in rows)
        {
            Write(row, usesPenalties);
        }

        string objective = string.Join(" + ", [Linear(slopes, 0), .. terms]);
        text.AppendLine(CultureInfo.InvariantCulture, $"minimize {Number(Factor())} * ({objective})");
        if (kind == ModelKind.Twins)
        {
            SplitFirstVariable();
        }

        double Cost(double[] x) => Dot(slopes, x) + curves.Sum(curve => curve(x));
        Error = x => rows.Select(row => row.Violation(x)).Append(Math.Abs(Cost(x) - Cost(Solution)) / n).Max();
    }

    private void AddRow(double[] row, double slack, bool isEquality, bool holds = true)
    {
        double multiplier = holds ? Force() : 0;
        rows.Add(new(row, Dot(row, Solution) + slack, isEquality, multiplier));
        for (int j = 0; j < n; j++)
        {
            slopes[j] -= multiplier * row[j];
        }
    }

    /// <summary>A convex term with no slope at the solution.</summary>
    private Func<double[], double> AddCurve(int surely)
    {
        double[] row = SparseRow(surely);
        double centre = Dot(row, Solution);
        string gap = $"({Linear(row, -centre)})";
        int shape = kind == ModelKind.Quadratic ? 0 : random.Next(3);
        terms.Add(
            shape switch
            {
                0 => $"{gap}^2",
                1 => $"exp({gap} / 10) * 10 - {gap}",
                _ => $"sqrt(1 + {gap}^2)",
            }
        );
        return x =>
        {
            double u = Dot(row, x) - centre;
            return shape switch
            {
                0 => u * u,
                1 => Math.Exp(u / 10) * 10 - u,
                _ => Math.Sqrt(1 + u * u),
            };
        };
    }

    /// <summary>
    /// Bends the rows so that none stops an open direction, and the objective so that it falls along it.
    /// </summary>
    private void OpenUp()
    {
        double[] direction = OpenDirection();
        for (int k = 0; k < rows.Count; k++)
        {
            double[] row = rows[k].Coefficients;
            double wanted = rows[k].IsEquality || random.Next(2) == 0 ? 0 : -Positive();
            double slack = rows[k].Limit - Dot(row, Solution);
            row[0] = 0;
            row[0] = (wanted - Dot(row, direction)) / direction[0];
            rows[k] = rows[k] with { Limit = Dot(row, Solution) + slack };
        }

        slopes[0] -= (Dot(slopes, direction) + Positive()) / direction[0];
    }

    /// <summary>Adds a row that asks for more than a mixture of the others allows.</summary>
    private void Contradict()
    {
        var mixture = new double[n];
        double limit = 0;
        foreach (var row in rows.Where((_, k) => k == 0 || random.Next(4) == 0))
        {
            double weight = Positive();
            mixture = [.. mixture.Zip(row.Coefficients, (sum, entry) => sum - weight * entry)];
            limit -= weight * row.Limit;
        }

        rows.Add(new(mixture, limit - Math.Pow(10, -random.Next(4)), IsEquality: false, Multiplier: 0));
    }

    private void Write(Row row, bool asPenalty)
    {
        double factor = Factor();
        string excess = Linear(row.Coefficients, -row.Limit, factor);
        if (!asPenalty)
        {
            text.AppendLine(CultureInfo.InvariantCulture, $"constraint {excess} {(row.IsEquality ? "==" : "<=")} 0");
            return;
        }

        // Any weight above the multiplier makes the penalty exact.
        double weight = (row.Multiplier + Positive()) * Math.Pow(10, random.Next(6)) / factor;
        terms.Add($"{Number(weight)} * {(row.IsEquality ? $"abs({excess})" : $"max(0, {excess})")}");
    }

    /// <summary>Makes the first variable the sum of two, which nothing tells apart.</summary>
    private void SplitFirstVariable()
    {
        text.Replace("* x0", "* (x0 + twin)");
        text.AppendLine(CultureInfo.InvariantCulture, $"var twin in [0, {Number(1 / Units[0])}]");
    }

    /// <summary>A skew-symmetric matrix plus a few squares, with its rows in random units too.</summary>
    private void WriteMap()
    {
        double[][] matrix = [.. Enumerable.Range(0, n).Select(_ => new double[n])];
        for (int i = 0; i < n; i++)
        {
            double[] skew = SparseRow(i);
            double[] square = random.Next(2) == 0 && kind == ModelKind.Complementarity ? SparseRow(i) : new double[n];
            for (int j = 0; j < n; j++)
            {
                matrix[i][j] += skew[j];
                matrix[j][i] -= skew[j];
                for (int k = 0; k < n && square[j] != 0; k++)
                {
                    matrix[j][k] += square[j] * square[k];
                }
            }
        }

        double[] offsets = [.. matrix.Select((row, i) => slopes[i] - Dot(row, Solution))];
        if (kind == ModelKind.Unsolvable)
        {
            PushFirstVariableForEver(matrix, offsets);
        }

        bool scalesRows = random.Next(2) == 0;
        for (int i = 0; i < n; i++)
        {
            text.AppendLine(
                CultureInfo.InvariantCulture,
                $"map x{i} = {Linear(matrix[i], offsets[i], scalesRows ? Factor() : Units[i])}"
            );
        }

        Error = x =>
            x.Select(
                    (value, i) =>
                        Math.Abs(value - Math.Clamp(value - Dot(matrix[i], x) - offsets[i], lower[i], upper[i]))
                )
                .Max();
    }

    /// <summary>Makes the first row negative all over the box.</summary>
    private void PushFirstVariableForEver(double[][] matrix, double[] offsets)
    {
        offsets[0] = -Positive();
        for (int j = 1; j < n; j++)
        {
            matrix[0][j] = double.IsFinite(lower[j]) ? -Math.Abs(matrix[0][j]) : 0;
            matrix[j][0] = -matrix[0][j];
            offsets[0] -= matrix[0][j] == 0 ? 0 : matrix[0][j] * lower[j];
        }
    }

    private sealed record Row(double[] Coefficients, double Limit, bool IsEquality, double Multiplier)
    {
        public double Violation(double[] x) =>
            IsEquality ? Math.Abs(Dot(Coefficients, x) - Limit) : Dot(Coefficients, x) - Limit;
    }
}
