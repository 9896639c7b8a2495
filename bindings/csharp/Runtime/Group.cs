using System;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>Distinct entities in the order of the game's own arrays, resolved once for bulk writes.</summary>
    public sealed unsafe class Group : Resource
    {
        public int Count { get; private set; }

        public Group(params Entity[] entities)
        {
            ulong made;
            fixed (Entity* all = entities) Check(Native.sbvm_group_new((ulong*)all, Arrays.Count(entities, Arrays.All), &made));
            Handle = made;
            Count = entities.Length;
        }

        internal override void Free(ulong taken) => Check(Native.sbvm_group_free(taken));

        public void Add(Entity entity)
        {
            Check(Native.sbvm_group_push(Handle, entity.Bits));
            Count++;
        }

        /// <summary>Removes an entity, whose place the last one takes. A group with a despawned one cannot be written.</summary>
        public void SwapRemove(int index)
        {
            Check(Native.sbvm_group_swap_remove(Handle, (UIntPtr)Arrays.Index(index, (UIntPtr)Count)));
            Count--;
        }

        /// <summary>-1 if it is no member.</summary>
        public int IndexOf(Entity entity)
        {
            UIntPtr index;
            Check(Native.sbvm_group_position(Handle, entity.Bits, &index));
            return (ulong)index < (ulong)Count ? (int)index : -1;
        }
    }
}
