using static Equilibria.Numerics.Kernels;

namespace Equilibria.Geometry;

/// <summary>
/// A box with any number of linear constraints, projected exactly by the dual active-set method of Goldfarb and Idnani
/// (1983): take the most violated constraint, and move along the others that are active until it holds, dropping any
/// whose multiplier reaches zero.
/// </summary>
internal sealed class PolyhedronSet(double[] lower, double[] upper, LinearRow[] rows) : FeasibleSet(lower, upper)
{
    internal override string Kind => "polyhedron";

    internal override int ScratchLength => checked(2 * (Dimension + 1) * (Dimension + 1) + 2 * Dimension);

    internal override bool IsCostly => Dimension > 60;

    internal override void Project(Span<double> x, Span<double> scratch)
    {
        var active = new ActiveSet(Dimension, scratch);
        double precision = 1e-14 * Norm(x);
        for (int round = 0; round < 20 * (Dimension + rows.Length); round++)
        {
            double violation = MostViolated(x, active.Normal);
            if (violation <= precision + 1e-14 * Norm(x) || !active.Enforce(x, violation))
            {
                break;
            }
        }

        Clamp(x, Lower, Upper);
    }

    internal override IEnumerable<Relation> Describe(Expr[] x) => rows.SelectMany(row => row.Describe(x));

    /// <summary>The largest distance to a constraint that fails, and that constraint's outward unit normal.</summary>
    private double MostViolated(ReadOnlySpan<double> x, Span<double> normal)
    {
        double worst = 0;
        int which = -1;
        for (int k = 0; k < x.Length + rows.Length; k++)
        {
            var row = k < x.Length ? null : rows[k - x.Length];
            double value = row is null ? x[k] : Dot(row.Coefficients, x);
            double beyond =
                (value - Math.Clamp(value, row?.Lower ?? Lower[k], row?.Upper ?? Upper[k])) / (row?.Length ?? 1);
            if (Math.Abs(beyond) > Math.Abs(worst))
            {
                (worst, which) = (beyond, k);
            }
        }

        normal.Clear();
        if (which >= x.Length)
        {
            AddScaled(Math.Sign(worst) / rows[which - x.Length].Length, rows[which - x.Length].Coefficients, normal);
        }
        else if (which >= 0)
        {
            normal[which] = Math.Sign(worst);
        }

        return Math.Abs(worst);
    }

    /// <summary>The active normals as Q·R, with their multipliers. Row j of <c>factor</c> is column j of R.</summary>
    private ref struct ActiveSet(int n, Span<double> memory)
    {
        private readonly Span<double> basis = memory[..(n * (n + 1))],
            factor = memory.Slice(n * (n + 1), (n + 1) * (n + 1));
        private readonly Span<double> multipliers = memory[^(n + 1)..],
            rates = memory[^(2 * n + 1)..^(n + 1)];
        private int count;

        public readonly Span<double> Normal { get; } = memory[^(3 * n + 1)..^(2 * n + 1)];

        /// <summary>False if the constraint cannot hold together with the active ones.</summary>
        public bool Enforce(Span<double> x, double violation)
        {
            for (double multiplier = 0; ; )
            {
                Span<double> along = Basis(count),
                    column = Column(count);
                Normal.CopyTo(along);
                column.Clear();
                for (int pass = 0; pass < 2; pass++)
                {
                    for (int j = 0; j < count; j++)
                    {
                        double overlap = Dot(along, Basis(j));
                        column[j] += overlap;
                        AddScaled(-overlap, Basis(j), along);
                    }
                }

                column[..count].CopyTo(rates);
                double length = Norm(along),
                    step = length > 1e-11 && count < n ? violation / (length * length) : double.PositiveInfinity;
                int blocking = -1;
                for (int j = count - 1; j >= 0; j--)
                {
                    rates[j] /= Column(j)[j];
                    AddScaled(-rates[j], Column(j)[..j], rates[..j]);
                    if (rates[j] > 1e-12 && multipliers[j] / rates[j] < step)
                    {
                        (step, blocking) = (multipliers[j] / rates[j], j);
                    }
                }

                if (!double.IsFinite(step))
                {
                    return false;
                }

                AddScaled(-step, along, x);
                AddScaled(-step, rates[..count], multipliers[..count]);
                (multiplier, violation) = (multiplier + step, violation - step * length * length);
                if (blocking < 0)
                {
                    Scale(1 / length, along);
                    (column[count], multipliers[count]) = (length, multiplier);
                    count++;
                    return true;
                }

                Drop(blocking);
            }
        }

        private void Drop(int dropped)
        {
            count--;
            for (int j = dropped; j < count; j++)
            {
                Column(j + 1).CopyTo(Column(j));
                multipliers[j] = multipliers[j + 1];
            }

            for (int j = dropped; j < count; j++)
            {
                double radius = double.Hypot(Column(j)[j], Column(j)[j + 1]),
                    c = Column(j)[j] / radius,
                    s = Column(j)[j + 1] / radius;
                for (int k = j; k < count; k++)
                {
                    Rotate(ref Column(k)[j], ref Column(k)[j + 1], c, s);
                }

                for (int i = 0; i < n; i++)
                {
                    Rotate(ref basis[j * n + i], ref basis[(j + 1) * n + i], c, s);
                }
            }
        }

        private static void Rotate(ref double a, ref double b, double c, double s) =>
            (a, b) = (c * a + s * b, c * b - s * a);

        private readonly Span<double> Basis(int j) => basis.Slice(j * n, n);

        private readonly Span<double> Column(int j) => factor.Slice(j * (n + 1), n + 1);
    }
}
