using Equilibria.Numerics;

namespace Equilibria.Modeling.Compilation;

/// <summary>One user's evaluator of each program, made when it is first needed.</summary>
internal sealed class MeanEvaluators(Workplace workplace)
{
    private readonly Dictionary<MeanProgram, MeanEvaluator> made = [];

    public MeanEvaluator Of(MeanProgram program)
    {
        if (!made.TryGetValue(program, out var evaluator))
        {
            evaluator = new MeanEvaluator(program, workplace);
            made[program] = evaluator;
        }

        return evaluator;
    }
}
