using System.Runtime.InteropServices;
using Equilibria.Learning.Training;
using Equilibria.LinearAlgebra;

namespace Equilibria.Benchmarks;

/// <summary>
/// The library behind Debian's liblinear-tools (version 2.3), called directly so that its training can be timed apart
/// from its reading.
/// </summary>
internal sealed unsafe partial class Liblinear
{
    private const string Library = "liblinear.so.4";

    private readonly Node[] nodes;
    private readonly nint[] rows;
    private readonly double[] labels;
    private readonly int size;

    public Liblinear(List<Row> data, double[] labels, int size)
    {
        nodes = GC.AllocateArray<Node>(data.Sum(row => row.Count + 1), pinned: true);
        rows = new nint[data.Count];
        this.labels = labels;
        this.size = size;
        int used = 0;
        for (int i = 0; i < data.Count; i++)
        {
            fixed (Node* start = &nodes[used])
            {
                rows[i] = (nint)start;
            }

            for (int k = 0; k < data[i].Count; k++)
            {
                if (data[i].Values[k] != 0)
                {
                    nodes[used++] = new(data[i].Index(k), data[i].Values[k]);
                }
            }

            nodes[used++] = new(-1, 0);
        }

        SetPrinter(&Silent);
    }

    /// <summary>-s 3. Returns the weights by feature index, with a bias of zero last.</summary>
    public double[] Train(double cost, double epsilon)
    {
        fixed (double* y = labels)
        fixed (nint* x = rows)
        {
            var problem = new Problem(rows.Length, size - 1, (nint)y, (nint)x, -1);
            var parameter = new Parameter(3, epsilon, cost, 0, 0, 0, 0, 0);
            Model* model = Train(&problem, &parameter);
            double[] weights = [0, .. new Span<double>((double*)model->Weights, size - 1), 0];
            if (*(int*)model->Labels < 0)
            {
                Kernels.Scale(-1, weights);
            }

            Free(&model);
            return weights;
        }
    }

    [UnmanagedCallersOnly]
    private static void Silent(byte* text) { }

    [LibraryImport(Library, EntryPoint = "train")]
    private static partial Model* Train(Problem* problem, Parameter* parameter);

    [LibraryImport(Library, EntryPoint = "free_and_destroy_model")]
    private static partial void Free(Model** model);

    [LibraryImport(Library, EntryPoint = "set_print_string_function")]
    private static partial void SetPrinter(delegate* unmanaged<byte*, void> print);

    private readonly record struct Node(int Index, double Value);

    private readonly record struct Problem(int Rows, int Features, nint Labels, nint Nodes, double Bias);

    private readonly record struct Parameter(
        int Solver,
        double Epsilon,
        double Cost,
        int WeightCount,
        nint WeightLabels,
        nint Weights,
        double Insensitivity,
        nint Start
    );

    private readonly record struct Model(
        Parameter Parameter,
        int Classes,
        int Features,
        nint Weights,
        nint Labels,
        double Bias
    );
}
