namespace Equilibria.Runtime;

/// <summary>Thrown from inside a step that the budget cannot pay for.</summary>
internal sealed class BudgetSpentException : Exception;

/// <summary>
/// Counts a run's evaluations of the map, and holds the method to its budget. Checks are counted apart.
/// </summary>
internal sealed class EvaluationCounter(long budget, bool isRandom)
{
    private Account account;
    private long evaluations;
    private long checkEvaluations;
    private long distinctSamples;

    internal enum Account
    {
        Method,
        Check,
        None,
    }

    public long Evaluations => evaluations;

    public long CheckEvaluations => checkEvaluations;

    public long DistinctSamples => distinctSamples;

    public long Remaining => budget - evaluations;

    /// <summary>Counts evaluations that are about to be made.</summary>
    public void Spend(long count)
    {
        if (account == Account.Check)
        {
            checkEvaluations += count;
        }
        else if (account == Account.Method)
        {
            Charge(count);
        }
    }

    /// <summary>Counts samples that are each used once.</summary>
    public void SpendFresh(long count)
    {
        Spend(count);
        if (account == Account.Method && isRandom)
        {
            distinctSamples += count;
        }
    }

    /// <summary>
    /// Counts a new set of samples. Where the map needs only their moments, this is the one time that they are
    /// evaluated.
    /// </summary>
    public void Draw(long count, bool onlyMoments)
    {
        if (onlyMoments)
        {
            Charge(count);
        }

        distinctSamples += count;
    }

    /// <summary>Until the result is disposed, evaluations count as checks, outside the budget.</summary>
    public Diversion Checking(bool condition = true) => new(this, condition ? Account.Check : account);

    /// <summary>
    /// Until the result is disposed, evaluations do not count. This is for work that a resumed run repeats, which is
    /// counted apart.
    /// </summary>
    public Diversion Unmetered() => new(this, Account.None);

    public void Transfer(Archive archive)
    {
        archive.Transfer("evaluations", ref evaluations);
        archive.Transfer("check evaluations", ref checkEvaluations);
        archive.Transfer("distinct samples", ref distinctSamples);
    }

    private void Charge(long count)
    {
        if (count > Remaining)
        {
            throw new BudgetSpentException();
        }

        evaluations += count;
    }

    internal readonly struct Diversion : IDisposable
    {
        private readonly EvaluationCounter counter;
        private readonly Account before;

        public Diversion(EvaluationCounter counter, Account to)
        {
            this.counter = counter;
            before = counter.account;
            counter.account = to;
        }

        public void Dispose() => counter.account = before;
    }
}
