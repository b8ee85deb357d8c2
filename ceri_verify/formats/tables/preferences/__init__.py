"""Tables of preferences. `reader` takes these steps in order, and each sees only what the earlier ones left open.

1. The rows that are no answers: `rows`.
2. The columns that an online form adds: `forms`.
3. The columns of preferences that their headers point to: `by_headers`.
4. The columns that name the agents: `agents`.
5. If step 3 found none, those that their cells reveal: `by_cells`.
6. The columns that may have been taken or left out wrongly: `objections`.
7. Each agent's cells, which are read as `lists` of goods or as `marks`.
"""
