using System.Runtime.InteropServices;
using Equilibria.Runtime;

namespace Equilibria.Learning.Training;

/// <summary>
/// The examples near a kink of their loss. Each of the others has the same subgradient all around the solution, so
/// their sum, <see cref="FixedSum"/>, is known without sampling. With w = FixedSum + z, z solves an SVM on the near
/// examples alone, whose targets are lowered by their scores under FixedSum.
/// </summary>
internal sealed unsafe class WorkingSet(SvmProblem problem, Example[] examples)
{
    /// <summary>Each example's part in the fixed sum, which is zero for a near one.</summary>
    private readonly double[] fixedDuals = new double[examples.Length];

    private readonly Standing[] standings = new Standing[examples.Length];
    private readonly List<int> places = [];
    private readonly List<Example> near = [];

    private enum Standing : byte
    {
        Near,
        Far,

        /// <summary>It crossed a kink while it was left out, and is never left out again.</summary>
        Restless,
    }

    public double[] FixedSum { get; } = new double[problem.Features + 1];

    /// <summary>Whether every example is near, as at the start.</summary>
    public bool IsWhole => places.Count == 0;

    /// <summary>The near examples, with their lowered targets.</summary>
    public Span<Example> Near => IsWhole ? examples : CollectionsMarshal.AsSpan(near);

    /// <summary>The near example as it is in the whole problem.</summary>
    public ref readonly Example Original(int k) => ref examples[IsWhole ? k : places[k]];

    /// <summary>
    /// Keeps the examples that a kink is within reach of, and always the first, so that there is one to sample.
    /// </summary>
    /// <param name="scores">The examples' scores.</param>
    /// <param name="movement">How far a score may move through the others' steps, for a row of length one.</param>
    /// <param name="ownStep">The fraction of its dual range by which an example may move w itself.</param>
    public void Choose(double[] scores, double movement, double ownStep)
    {
        places.Clear();
        fixed (double* sum = FixedSum)
        {
            for (int i = 0; i < examples.Length; i++)
            {
                double square = problem.SquaredNorm(ref examples[i]);
                double reach =
                    movement * Math.Sqrt(square) + ownStep * square * (examples[i].Upper - examples[i].Lower);
                double dual = examples[i].DualValue(scores[i], problem.Epsilon);
                if (standings[i] == Standing.Far && dual != fixedDuals[i])
                {
                    standings[i] = Standing.Restless;
                }
                else if (standings[i] != Standing.Restless)
                {
                    bool isFar = i > 0 && examples[i].Clearance(scores[i], problem.Epsilon) > reach;
                    standings[i] = isFar ? Standing.Far : Standing.Near;
                }

                bool isNear = standings[i] != Standing.Far;
                dual = isNear ? 0 : dual;
                if (dual != fixedDuals[i])
                {
                    problem.Add(examples[i].Row, dual - fixedDuals[i], sum);
                    fixedDuals[i] = dual;
                }

                if (isNear)
                {
                    places.Add(i);
                }
            }
        }

        Gather();
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("fixed duals", fixedDuals);
        archive.Transfer("standings", standings);
        archive.Transfer("fixed sum", FixedSum);
        archive.Transfer("places", places);
        if (archive.IsReading)
        {
            Gather();
        }
    }

    private void Gather()
    {
        near.Clear();
        fixed (double* sum = FixedSum)
        {
            foreach (int place in places)
            {
                var example = examples[place];
                example.Target -= problem.Score(example.Row, sum);
                near.Add(example);
            }
        }
    }
}
