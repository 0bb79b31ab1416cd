using Equilibria.Modeling;

namespace Equilibria.Language;

/// <summary>Runs through the entries of statements, and through the players that they are indented under.</summary>
internal sealed class EntryWalker(ModelBuilder model, Evaluator evaluator, Scope scope)
{
    private readonly Dictionary<Statement, List<Player>> players = [];

    /// <summary>The players of a player statement, which are added to the model when first asked for.</summary>
    public List<Player> Players(Statement statement)
    {
        if (players.TryGetValue(statement, out var known))
        {
            return known;
        }

        var made = new List<Player>();
        EachEntry(statement, (_, indices) =>
            made.Add(model.AddPlayer(Member.Key(statement.Name, indices), statement.Keyword == Keyword.Leader))
        );
        players[statement] = made;
        return made;
    }

    /// <summary>
    /// Calls the action with each entry's player, if it has one, and its indices. Their array is reused.
    /// </summary>
    public void EachEntry(Statement statement, Action<Player?, Member[]> action)
    {
        var owners = statement.Player is null ? null : Players(statement.Player);
        var indices = new Member[statement.Indices.Count];
        int owner = 0;
        Action visitEntry = () =>
        {
            var own = scope.Visible[^indices.Length..];
            for (int k = 0; k < indices.Length; k++)
            {
                indices[k] = own[k].Value;
            }

            evaluator.Mark(statement);
            action(owners?[owner], indices);
        };
        evaluator.Each(statement.Player?.Indices ?? [], 1, Limits.Entries, VisitOwner);

        void VisitOwner()
        {
            evaluator.Each(statement.Indices, owners?.Count ?? 1, Limits.Entries, visitEntry);
            owner++;
        }
    }
}
