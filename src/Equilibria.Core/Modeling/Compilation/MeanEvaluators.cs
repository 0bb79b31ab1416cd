using Equilibria.Runtime;

namespace Equilibria.Modeling.Compilation;

/// <summary>One user's evaluator of each program, made when it is first needed.</summary>
internal sealed class MeanEvaluators(ComputePool pool)
{
    private readonly Dictionary<MeanProgram, MeanEvaluator> made = [];

    public MeanEvaluator Of(MeanProgram program)
    {
        if (!made.TryGetValue(program, out var evaluator))
        {
            evaluator = new MeanEvaluator(program, pool);
            made[program] = evaluator;
        }

        return evaluator;
    }
}
