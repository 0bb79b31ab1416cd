using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Learning.Training;

/// <summary>
/// Scores every example on several threads. The parts depend on the number of examples alone, so the thread count
/// changes no bit.
/// </summary>
internal sealed unsafe class Scorer(SvmProblem problem, Example[] examples, ComputePool pool) : IParallelWork
{
    private const int PartRows = 1024;

    private readonly double[] losses = new double[Sizes.Pieces(examples.Length, PartRows)];
    private double[] weights = [];

    public double[] Scores { get; } = new double[examples.Length];

    /// <summary>Fills <see cref="Scores"/>, and returns ½‖w‖² + the losses.</summary>
    public double Primal(double[] w)
    {
        weights = w;
        pool.Run(this, losses.Length);
        return Kernels.Dot(w, w) / 2 + Kernels.Sum(losses);
    }

    void IParallelWork.Run(int part, int worker)
    {
        double loss = 0;
        fixed (double* w = weights)
        {
            for (int i = part * PartRows; i < Math.Min(examples.Length, (part + 1) * PartRows); i++)
            {
                Scores[i] = problem.Score(examples[i].Row, w);
                loss += examples[i].Loss(Scores[i], problem.Epsilon);
            }
        }

        losses[part] = loss;
    }
}
