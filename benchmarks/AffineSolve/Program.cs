using System.Diagnostics;
using System.Runtime.InteropServices;
using Equilibria;
using static System.FormattableString;

// A user's program that solves one dense affine problem through the library. Its arguments are a file of doubles (the
// matrix by rows, and then the offset), the lower and upper bound of every variable, and the tolerance. It prints the
// times of a first and a second solve, and the plain residual.
double[] values = MemoryMarshal.Cast<byte, double>(File.ReadAllBytes(args[0]).AsSpan()).ToArray();
double[] numbers = [.. args[1..].Select(text => double.Parse(text, System.Globalization.CultureInfo.InvariantCulture))];
double lower = numbers[0];
double upper = numbers[1];
int n = (int)Math.Sqrt(values.Length);

var box = FeasibleSet.Box([.. Enumerable.Repeat(lower, n)], [.. Enumerable.Repeat(upper, n)]);
var problem = Problem.Affine(values.AsSpan(0, n * n), values.AsSpan(n * n), box);
var options = new SolveOptions { Tolerance = numbers[2] };
var clock = Stopwatch.StartNew();
var result = Solver.Solve(problem, options);
double seconds = clock.Elapsed.TotalSeconds;
clock.Restart();
Solver.Solve(problem, options);
double again = clock.Elapsed.TotalSeconds;

double[] x = [.. result.Variables.Values.Select(estimate => estimate.Value)];
double error = Enumerable.Range(0, n).Max(Residual);
Console.WriteLine(Invariant($$"""{ "seconds": {{seconds}}, "again": {{again}}, "error": {{error}} }"""));

double Residual(int i)
{
    double map = values[n * n + i] + x.Select((value, j) => values[i * n + j] * value).Sum();
    return Math.Abs(x[i] - Math.Clamp(x[i] - map, lower, upper));
}
