using System.Numerics;
using static Equilibria.Numerics.Kernels;

namespace Equilibria.Numerics;

/// <summary>
/// Products with a row-major matrix, four rows at a time, over threads when it is large. One caller at a time.
/// </summary>
internal sealed unsafe class DenseMatrix(double[] entries, int rows, int columns, Team team) : IParallelWork
{
    private readonly int rowsPerPart = Math.Max(4, 65_536 / columns / 4 * 4);
    private double* input,
        output;

    public double[] Entries => entries;

    public void Multiply(ReadOnlySpan<double> x, Span<double> y)
    {
        fixed (
            double* from = x[..columns],
                to = y[..rows]
        )
        {
            input = from;
            output = to;
            team.Run(this, (rows + rowsPerPart - 1) / rowsPerPart);
        }
    }

    void IParallelWork.Run(int part, int worker)
    {
        int n = columns,
            w = Vector<double>.Count,
            i = part * rowsPerPart,
            end = Math.Min(rows, i + rowsPerPart);
        double* x = input;
        fixed (double* a = entries)
        {
            for (; i + 4 <= end; i += 4)
            {
                double* r0 = a + (long)i * n,
                    r1 = r0 + n,
                    r2 = r1 + n,
                    r3 = r2 + n;
                Vector<double> s0 = default,
                    s1 = default,
                    s2 = default,
                    s3 = default;
                nint j = 0;
                for (; j + w <= n; j += w)
                {
                    var v = Vector.Load(x + j);
                    (s0, s1) = (MultiplyAdd(Vector.Load(r0 + j), v, s0), MultiplyAdd(Vector.Load(r1 + j), v, s1));
                    (s2, s3) = (MultiplyAdd(Vector.Load(r2 + j), v, s2), MultiplyAdd(Vector.Load(r3 + j), v, s3));
                }

                double t0 = Vector.Sum(s0),
                    t1 = Vector.Sum(s1),
                    t2 = Vector.Sum(s2),
                    t3 = Vector.Sum(s3);
                for (; j < n; j++)
                {
                    (t0, t1, t2, t3) = (t0 + r0[j] * x[j], t1 + r1[j] * x[j], t2 + r2[j] * x[j], t3 + r3[j] * x[j]);
                }

                (output[i], output[i + 1], output[i + 2], output[i + 3]) = (t0, t1, t2, t3);
            }

            for (; i < end; i++)
            {
                output[i] = Dot(entries.AsSpan(i * n, n), new ReadOnlySpan<double>(x, n));
            }
        }
    }
}
